"""Runs this bundle: `python3 DIR --help`."""

import os
import sys

if sys.version_info < (3, 11):  # noqa: UP036 - the device's Python may be any.
    sys.stderr.write("error: phasewatch needs Python 3.11 or later, as in Raspberry Pi OS 12\n")
    sys.exit(2)

from phasewatch_edge.commands.in_bundle import main

sys.exit(main(os.path.dirname(__file__), sys.argv[1:]))
