"""Installs a bundle in a virtual machine, and does to it what a bedside would. Run it as root."""

import argparse
import os
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.service import over_ssh
from benchmarks.service.bed import LOG, Bed, expect, wait_until
from benchmarks.service.image import debian_root, write_disk
from benchmarks.service.machine import PORT, Board, Machine
from benchmarks.service.ssh import write_client
from phasewatch.bundling import write_bundle
from phasewatch_edge import load_model

_PACKAGES = {
    "mmdebstrap": "mmdebstrap",
    "ssh": "openssh-client",
    "mke2fs": "e2fsprogs",
    "qemu-system-x86_64": "qemu-system-x86",
}
_HOOK = "/usr/local/bin/buzzer"
_OPTIONS = f"{PORT} --channel 0 --sound --web 8080 --on-alarm {_HOOK}"


def a_board_of_six_channels_is_refused_until_one_is_chosen(bed: Bed) -> None:
    bed.is_refused("good", PORT, "choose with --channel")
    expect(bed.machine.run("ls -d /opt/phasewatch*")[0], "files were left")


def the_installer_sounds_through_a_card_though_the_default_is_dead(bed: Bed) -> None:
    default = bed.machine.run("runuser -u phasewatch -- aplay -q -d 1 /dev/zero")
    expect(default[0], "ALSA's default works, so this shows nothing")
    bed.says(f"groupadd gpio; printf '#!/bin/sh\\nid -Gn > groups\\n' > {_HOOK}; chmod +x {_HOOK}")
    status, output = bed.install("good", _OPTIONS)
    expect(status == 0 and "is running: watching" in output, output)
    expect(np.frombuffer(bed.machine.sound.read_bytes()[44:], np.uint8).any(), "it was silent")


def vf_reaches_the_log_and_a_hook_that_has_the_hardware_groups(bed: Bed) -> None:
    bed.fibrillate()
    wait_until(lambda: "gpio" in bed.machine.run(f"cat {LOG}/groups")[1], lambda: "no gpio")


def the_status_follows_acknowledgement(bed: Bed) -> None:
    bed.acknowledge()
    bed.wait_for("vf (acknowledged)")
    bed.board.is_fibrillating = False
    bed.wait_for("watching")


def it_watches_after_a_reboot(bed: Bed) -> None:
    bed.machine.reboot()
    bed.show_it_watches()


def it_watches_after_kill_9(bed: Bed) -> None:
    bed.restarts_after("KILL")


def it_watches_after_a_frozen_process(bed: Bed) -> None:
    bed.restarts_after("STOP")


def options_that_fail_in_the_sandbox_do_not_disturb_it(bed: Bed) -> None:
    before = bed.shows("MainPID")
    bed.says(f"cp {_HOOK} /home/pi/buzzer")
    bed.is_refused("good", f"{_OPTIONS} --on-alarm /home/pi/buzzer", "/usr/local/bin")
    bed.is_refused("good", f"{_OPTIONS} --log /opt/log", "cannot keep the log")
    expect(bed.shows("MainPID") == before, "the service was restarted")
    bed.says("test -s /run/phasewatch/state.json")


def it_watches_after_an_upgrade_that_crashes(bed: Bed) -> None:
    bed.is_refused("bad", _OPTIONS, "the old service is back")
    bed.show_it_watches()


def it_watches_after_an_upgrade_that_does_not_fit_the_board(bed: Bed) -> None:
    bed.is_refused("good", PORT, "the old service is back")
    bed.show_it_watches()


def it_watches_after_an_upgrade_that_names_the_wrong_port(bed: Bed) -> None:
    bed.is_refused("good", "/dev/ttyUSB9", "the old service is back")
    bed.show_it_watches()


def an_arrest_survives_a_power_cut(bed: Bed) -> None:
    """Linux is kept from writing anything by itself, so that only the log's own sync can."""
    bed.says("mount -o remount,commit=600 /; echo 0 > /proc/sys/vm/dirty_writeback_centisecs; sync")
    bed.fibrillate()
    before = bed.vf_alarms()
    time.sleep(2)
    bed.machine.cut_power()
    bed.board.is_fibrillating = False
    bed.machine.power_on()
    wait_until(lambda: bed.vf_alarms() == before + 1, lambda: "vf was not raised again")
    bed.recover()
    bed.show_it_watches()


def an_overlay_root_is_refused(bed: Bed) -> None:
    bed.says(
        "mkdir -p /run/o/upper /run/o/work /run/o/root && cd /run/o && mount -t overlay overlay "
        "-o lowerdir=/,upperdir=upper,workdir=work root && mount --bind /proc root/proc && "
        "mkdir -p root/run/systemd/system"
    )
    status, output = bed.machine.run(f"chroot /run/o/root sh /home/pi/good/install.sh {_OPTIONS}")
    expect(status == 2 and "is an overlay" in output, output)
    bed.says("umount -R /run/o/root")


def a_good_upgrade_is_kept(bed: Bed) -> None:
    status, output = bed.install("good", f"{_OPTIONS} --bed 12")
    expect(status == 0 and "--bed" in bed.shows("ExecStart"), output)


def the_uninstaller_keeps_the_log(bed: Bed) -> None:
    bed.says("sh /opt/phasewatch/uninstall.sh")
    expect(bed.shows("LoadState") == "not-found" and bed.vf_alarms(), "the service or the log")
    expect(not bed.says("find /opt /etc/systemd -name 'phasewatch*'"), "files were left")


SCENES = (
    a_board_of_six_channels_is_refused_until_one_is_chosen,
    the_installer_sounds_through_a_card_though_the_default_is_dead,
    vf_reaches_the_log_and_a_hook_that_has_the_hardware_groups,
    the_status_follows_acknowledgement,
    it_watches_after_a_reboot,
    it_watches_after_kill_9,
    it_watches_after_a_frozen_process,
    options_that_fail_in_the_sandbox_do_not_disturb_it,
    it_watches_after_an_upgrade_that_crashes,
    it_watches_after_an_upgrade_that_does_not_fit_the_board,
    it_watches_after_an_upgrade_that_names_the_wrong_port,
    an_arrest_survives_a_power_cut,
    an_overlay_root_is_refused,
    a_good_upgrade_is_kept,
    the_uninstaller_keeps_the_log,
)


def _write_bundles(home: Path) -> None:
    """The bad one passes every check, and fails only once it is a service."""
    write_bundle(load_model("ecg"), "x86_64", home / "good")
    shutil.copytree(home / "good", home / "bad")
    with (home / "bad/phasewatch_edge/commands/station.py").open("a") as source:
        source.write("\nStation.run = None\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("installer", "ssh"))
    scenes = {"installer": SCENES, "ssh": over_ssh.SCENES, None: SCENES + over_ssh.SCENES}
    chosen = scenes[parser.parse_args().only]
    missing = [package for program, package in _PACKAGES.items() if not shutil.which(program)]
    expect(not missing, f"run this as root, after `apt install {' '.join(missing)}`")
    root, board = debian_root(), Board()
    with tempfile.TemporaryDirectory() as folder:
        home, disk = Path(folder, "home"), Path(folder, "disk")
        bed = Bed(Machine(root, disk, board), board)
        _write_bundles(home)
        (home / "key").write_text(write_client(Path(folder, "client"), bed.machine.ssh_port))
        write_disk(root, home, disk)
        os.environ["PATH"] = f"{folder}/client:{os.environ['PATH']}"
        os.chdir(folder)
        try:
            bed.machine.power_on()
            for scene in chosen:
                began = time.monotonic()
                scene(bed)
                print(
                    f"ok {time.monotonic() - began:4.0f} s  {scene.__name__.replace('_', ' ')}",
                    flush=True,
                )
        except SystemExit:
            print(bed.machine.run("journalctl --no-pager -n 40 -u 'phasewatch*'")[1])
            raise
        finally:
            bed.machine.cut_power()


if __name__ == "__main__":
    main()
