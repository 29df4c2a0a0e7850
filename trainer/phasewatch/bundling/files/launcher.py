"""Runs this bundle: `python3 DIR --help`."""

import gc
import os
import sys

# Before the test of Python, since a newer one would not help.
if hasattr(os, "uname") and os.uname().machine.startswith("armv6"):
    sys.stderr.write(
        "error: this is an ARMv6 machine, such as the first Pi or Pi Zero, which phasewatch "
        "cannot run on; use a Pi Zero 2 W, or a Pi 2 or later\n"
    )
    sys.exit(2)
if sys.version_info < (3, 11):  # noqa: UP036 - the device's Python may be any.
    sys.stderr.write("error: phasewatch needs Python 3.11 or later, as in Raspberry Pi OS 12\n")
    sys.exit(2)

# Modules are never garbage, and searching them for it would take an eighth of the start.
gc.disable()
import phasewatch_edge.commands.station  # noqa: E402, F401
from phasewatch_edge.commands.in_bundle import main  # noqa: E402

gc.freeze()
gc.enable()
sys.exit(main(os.path.dirname(__file__), sys.argv[1:]))
