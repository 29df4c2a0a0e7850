"""`deploy`, `learn` and the way back, from this machine to the virtual one, and each cut off."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import phasewatch
from benchmarks.service.bed import LOG, Bed, expect, wait_until
from benchmarks.service.machine import PORT
from benchmarks.service.ssh import HOST
from phasewatch.deploying.connection import connected
from phasewatch_edge.bedside.log.reading import is_raise, read_records
from phasewatch_sim.encoding import Floats

_RATE, _IN_TIME_SECONDS, _CALM_SECONDS = 250, 5, 100
_FIRST = f"deploy ecg {HOST} {PORT} --channel 0 --web 8080"
_LEARN, _BACK = f"learn {HOST} --minutes 1 --deploy -o learned", f"deploy --back {HOST}"
_BEFORE_WORK, _IN_WORK = ("login", "sudo", "facts", "copy"), ("first word of the work", "report")
_SECRET = "http://127.0.0.1:9/s3cret$x%20"


def _start(words: str, cut: str = "") -> "subprocess.Popen[str]":
    return subprocess.Popen(
        [sys.executable, "-m", "phasewatch", *words.split()],
        env=os.environ | {"CUT": cut},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def _finish(command: "subprocess.Popen[str]", status: int = 0) -> str:
    output = command.communicate()[0]
    expect(command.returncode == status, f"{command.args!r} gave {command.returncode}: {output}")
    return output


def _cut_off(bed: Bed, words: str, step: str) -> None:
    _finish(_start(words, step), 2)
    bed.says("while ls -d /tmp/phasewatch-* >/dev/null 2>&1; do sleep 1; done")


def _is_learned(bed: Bed) -> bool:
    """The running monitor and its files must agree."""
    watching = json.loads(bed.says("cat /run/phasewatch/state.json"))["watching"]
    is_ready = not bed.machine.run("cmp /opt/phasewatch/model.msgpack ~pi/good/model.msgpack")[0]
    expect(is_ready != ("any change" in watching), f"its file is not what it runs: {watching}")
    return not is_ready


def _fetched() -> tuple[Floats, list[int]]:
    """The signal since its first sample, of which none may be missing, and the raises of `vf`."""
    with connected(HOST) as connection, tempfile.TemporaryDirectory() as folder:
        connection.fetch(Path(folder))
        values = phasewatch.read(folder).values[:, 0]
        raises = filter(is_raise, read_records(folder, [0]))
        samples = [one["sample"] for one in raises if one["condition"] == "vf"]
    expect(np.isfinite(values).all(), f"{np.isnan(values).sum()} samples were lost")
    return values, samples


def _swaps_as_vf_begins(bed: Bed, words: str) -> None:
    process, alarms = bed.shows("MainPID"), bed.vf_alarms()
    command = _start(words)
    bed.says("timeout 200 sh -c 'until test -d /opt/phasewatch.leaving; do sleep 0.1; done'")
    bed.board.is_fibrillating = True
    expect("Swapped the model" in _finish(command), "it was not swapped")
    wait_until(lambda: bed.vf_alarms() > alarms, lambda: "no vf in the log")
    bed.recover()
    time.sleep(32)  # For the recording to be saved.
    values, raises = _fetched()
    onset = bed.board.onsets[-1] - bed.board.onsets[-1].mean()
    windows = sliding_window_view(values[raises[-1] - 30 * _RATE : raises[-1] + _RATE], _RATE)
    delay = 30 - np.argmax(windows @ onset / windows.std(axis=1)) / _RATE
    print(f"           vf after {delay:.1f} s; {len(values)} samples, none lost")
    expect(0 < delay < _IN_TIME_SECONDS and bed.shows("MainPID") == process, "late, or restarted")


def a_first_deploy_that_is_cut_off_is_either_not_begun_or_finished(bed: Bed) -> None:
    bed.says(
        "useradd pi && mkdir ~pi/.ssh && cp ~pi/key ~pi/.ssh/authorized_keys && chown -R pi ~pi && "
        "echo 'pi ALL=(ALL) NOPASSWD: ALL' > /etc/sudoers.d/pi && "
        "echo 127.0.0.1 $(hostname) >> /etc/hosts && "
        "ip link set eth0 up && ip address add 10.0.2.15/24 dev eth0"
    )
    for step in _BEFORE_WORK:
        _cut_off(bed, _FIRST, step)
        expect(bed.machine.run("ls -d /opt/phasewatch*")[0], f"files were left at the {step}")
    for step in ("restart", *_IN_WORK):
        _cut_off(bed, _FIRST, step)
        bed.wait_for("watching")
        bed.says(f"sh /opt/phasewatch/uninstall.sh && rm -r {LOG}")


def a_first_deploy_says_what_is_watched(bed: Bed) -> None:
    output = _finish(_start(_FIRST))
    expect("The bed now watches" in output and not _is_learned(bed), output)


def vf_that_begins_as_a_learned_model_is_swapped_in_is_on_time(bed: Bed) -> None:
    time.sleep(_CALM_SECONDS)
    _swaps_as_vf_begins(bed, _LEARN)
    expect(_is_learned(bed), "it has the ready model")


def so_is_vf_that_begins_on_the_way_back(bed: Bed) -> None:
    _swaps_as_vf_begins(bed, _BACK)
    expect(not _is_learned(bed), "it has the learned model")


def learning_or_going_back_that_is_cut_off_loses_no_sample(bed: Bed) -> None:
    process = bed.shows("MainPID")
    for words, step in [
        (_LEARN, "fetch"),
        *((one, at) for one in (_LEARN, _BACK) for at in _BEFORE_WORK),
    ]:
        _cut_off(bed, words, step)
        expect(not _is_learned(bed), f"the model changed at the {step}")
    for step in _IN_WORK:
        for words in (_LEARN, _BACK):
            _cut_off(bed, words, step)
            expect(_is_learned(bed) == (words == _LEARN), f"{words} was not finished at the {step}")
    time.sleep(32)
    print(f"           {len(_fetched()[0])} samples, none lost")
    expect(bed.shows("MainPID") == process, "it was restarted")


def new_options_restart_it_keep_the_phones_address_secret_and_can_be_undone(bed: Bed) -> None:
    output = _finish(_start(f"{_FIRST} --bed 12 --notify {_SECRET}"))
    expect(_SECRET in bed.says(f"cat /proc/{bed.shows('MainPID')}/environ; echo"), "no address")
    output += bed.says("journalctl --no-pager; systemctl cat phasewatch; systemctl show phasewatch")
    expect("s3cret" not in output, "the address was printed or logged")
    _finish(_start(_BACK))
    expect("--bed" not in bed.shows("ExecStart"), "the options are still the new ones")
    bed.show_it_watches()


SCENES = (
    a_first_deploy_that_is_cut_off_is_either_not_begun_or_finished,
    a_first_deploy_says_what_is_watched,
    vf_that_begins_as_a_learned_model_is_swapped_in_is_on_time,
    so_is_vf_that_begins_on_the_way_back,
    learning_or_going_back_that_is_cut_off_loses_no_sample,
    new_options_restart_it_keep_the_phones_address_secret_and_can_be_undone,
)
