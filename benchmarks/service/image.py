"""Builds the disk of a Debian machine with systemd, sound, and a shell on its third serial port."""

import os
import platform
import shutil
import subprocess
import zlib
from pathlib import Path

# PipeWire takes over ALSA's default device, as it does on Raspberry Pi OS with a desktop.
_PACKAGES = (
    "systemd-sysv,udev,python3,linux-image-amd64,alsa-utils,pipewire-alsa,"
    "openssh-server,sudo,iproute2"
)
_SOURCES = ("/etc/apt/sources.list", "/etc/apt/sources.list.d/debian.sources")
READY, DONE = "@ready", "@done"
_SHELL = f"""stty raw -echo
echo {READY}
while read -r line; do sh -c "$line" </dev/null 2>&1; echo "{DONE} $?"; done
"""
_SHELL_UNIT = """[Unit]
After=multi-user.target
[Service]
ExecStart=/bin/sh /root/shell.sh
TTYPath=/dev/ttyS2
StandardInput=tty
"""


def debian_root() -> Path:
    """Installed at the first call, and kept."""
    root = Path.home() / f".cache/phasewatch-vm-{zlib.crc32(_PACKAGES.encode()):08x}"
    if not root.exists():
        print("Installing Debian; this takes a few minutes, once.", flush=True)
        partial = root.with_suffix(".partial")
        subprocess.run(["rm", "-rf", "--one-file-system", partial], check=True)
        partial.parent.mkdir(exist_ok=True)
        sources = [name for name in _SOURCES if os.path.isfile(name) and os.path.getsize(name)]
        release = platform.freedesktop_os_release()["VERSION_CODENAME"]
        options = ["--quiet", "--variant=apt", f"--include={_PACKAGES}"]
        subprocess.run(["mmdebstrap", *options, release, partial, *sources], check=True)
        partial.rename(root)
    return root


def write_disk(root: Path, home: Path, disk: Path) -> None:
    """`home` becomes /home/pi."""
    units = root / "etc/systemd/system"
    (root / "root/shell.sh").write_text(_SHELL)
    (units / "shell.service").write_text(_SHELL_UNIT)
    (units / "graphical.target.d").mkdir(exist_ok=True)
    (units / "graphical.target.d/shell.conf").write_text("[Unit]\nWants=shell.service\n")
    shutil.rmtree(root / "home/pi", ignore_errors=True)
    shutil.copytree(home, root / "home/pi")
    (root / "home/pi").chmod(0o700)
    subprocess.run(
        ["mke2fs", "-q", "-t", "ext4", "-d", root, disk, "2G"],
        check=True,
        stdout=subprocess.DEVNULL,
    )
