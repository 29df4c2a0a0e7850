"""Save a live source as CSV, to train on the very board that will be watched."""

import argparse
import math
import os
import signal
from pathlib import Path

from phasewatch_edge.commands.cli_helpers import handling
from phasewatch_edge.commands.link_options import Link, add_link_arguments
from phasewatch_edge.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_link_arguments(parser)
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="FILE", help="a new CSV file")
    add("--seconds", type=float, default=math.inf, help="of signal (default: until Ctrl-C)")


def run(arguments: argparse.Namespace) -> None:
    from phasewatch_edge.link.csv_file import CsvFile
    from phasewatch_edge.link.recorder import Recorder

    if not arguments.seconds > 0:
        raise InputError(f"cannot record for {arguments.seconds:g} s; give --seconds above 0")
    link = Link(arguments)

    def on_turn() -> None:
        file.flush()
        if recorder.is_done:
            reader.stop()

    with CsvFile(arguments.output) as file:
        recorder = Recorder(file, arguments.channel, arguments.seconds, arguments.hold)
        timing = link.timing(recorder.take, None, arguments.hold)
        reader = link.reader(timing, once=arguments.once, on_turn=on_turn)
        numbers = [signal.SIGINT, signal.SIGTERM]
        # A login that drops hangs up, unless `nohup` has said to carry on.
        if os.name == "posix" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
            numbers.append(signal.SIGHUP)
        with handling(lambda _: reader.stop(), *numbers):
            reader.run()
            recorder.summarise()
