"""The `phasewatch` command."""

import argparse
from collections.abc import Sequence
from importlib import import_module

from phasewatch_edge.commands.cli_helpers import Parser, guarded

COMMANDS = (
    "demo",
    "train",
    "scan",
    "replay",
    "run",
    "report",
    "ports",
    "record",
    "bundle",
    "deploy",
    "learn",
    "ward",
    "inspect",
    "stationarity",
    "evaluate",
    "simulate",
    "train-rhythm",
)


def main(argv: Sequence[str] | None = None) -> int:
    parser = Parser(
        prog="phasewatch",
        description="Learn a signal's normal dynamics, and raise an alarm when they change.",
        epilog="A research tool, not a medical device.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = import_module(f"phasewatch.commands.{name.replace('-', '_')}")
        summary = (module.__doc__ or "").partition("\n")[0]
        command = commands.add_parser(name, help=summary, description=summary)
        module.add_arguments(command)
        command.set_defaults(action=module.run)
    arguments = parser.parse_args(argv)
    return guarded(lambda: arguments.action(arguments))


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print("phasewatch", version("phasewatch"))
        parser.exit()
