"""Explain a recording or a model."""

import argparse
import json

from phasewatch.commands.options import add_recording_arguments, read_recording
from phasewatch_edge import load_model
from phasewatch_edge.bedside.console import printable
from phasewatch_edge.engine.model_file import is_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    parser.usage = (
        "%(prog)s RECORDING|MODEL [--rate HZ] [--hold TIME] [--channel NAME|INDEX] [--json]"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> None:
    from phasewatch.reports import accounts

    if is_model(arguments.recording):
        facts = accounts.describe_model(load_model(arguments.recording))
        as_lines = accounts.model_lines
    else:
        recording = read_recording(arguments)
        facts, as_lines = accounts.describe_recording(recording), accounts.recording_lines
    print(json.dumps(facts) if arguments.json else "\n".join(map(printable, as_lines(facts))))
