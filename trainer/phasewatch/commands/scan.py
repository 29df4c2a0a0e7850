"""Run a model over a recording, and print its alarms."""

import argparse

from phasewatch.commands.options import add_recording_arguments
from phasewatch_edge import load_model
from phasewatch_edge.console import Printer
from phasewatch_edge.events import Summary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a model made by `phasewatch train`")
    add_recording_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print events as JSON lines")


def run(arguments: argparse.Namespace) -> None:
    from phasewatch.recordings import read
    from phasewatch.scanning import scan

    model = load_model(arguments.model)
    result = scan(model, read(arguments.recording, rate=arguments.rate), channels=arguments.channel)
    printer = Printer(arguments.json)
    for alarm in result.alarms:
        printer.report(alarm)
    printer.report(Summary(result.samples, result.missing))
