"""List the serial ports, to find the one that a board is on."""

import argparse
import logging
import os
from pathlib import Path

log = logging.getLogger(__name__)

# By USB vendor and product, or by vendor alone. An adapter only hints at the board behind it.
_HINTS = {
    (0x0403, 0x6015): "the chip of OpenBCI's dongle: try --protocol cyton",
    (0x2341, None): "an Arduino: try --protocol auto, ad8232 or chords",
    (0x2E8A, None): "a Pico, or a board with its chip: try --protocol auto or chords",
    (0x303A, None): "an ESP32: try --protocol auto or chords",
    (0x1A86, None): "often an Arduino clone: try --protocol auto, ad8232 or chords",
}
_STABLE_NAMES = Path("/dev/serial/by-id")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def run(arguments: argparse.Namespace) -> None:
    from serial.tools.list_ports import comports

    # Nothing is opened: that would reset many boards.
    ports = sorted(comports(), key=lambda port: (port.vid is None, port.device))
    stable = {os.path.realpath(link): str(link) for link in _STABLE_NAMES.glob("*")}
    for port in ports:
        notes = [port.description if port.description != "n/a" else ""]
        if port.vid is not None and port.pid is not None:
            notes.append(_HINTS.get((port.vid, port.pid)) or _HINTS.get((port.vid, None), ""))
        if port.device in stable:
            notes.append(f"keeps its name when replugged as {stable[port.device]}")
        if os.name == "posix" and not os.access(port.device, os.R_OK | os.W_OK):
            notes.append("you may not open it: `sudo usermod -aG dialout $USER`, and log in again")
        for line in (port.device, *(f"    {note}" for note in notes if note)):
            # A device chooses its own description.
            print("".join(letter if letter.isprintable() else "?" for letter in line))
    if not ports:
        log.warning("there are no serial ports; plug in the board, with a cable that carries data")
