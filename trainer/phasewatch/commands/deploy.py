"""Put a model to work on a device, over ssh, or go back to the one before."""

import argparse

from phasewatch_edge import InputError, load_model

_USAGE = """%(prog)s MODEL HOST [SOURCE [options of run]]
       %(prog)s --back HOST"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage, add = _USAGE, parser.add_argument
    add("--back", metavar="HOST", help="go back to the model, release and options before")
    add("model", nargs="?", metavar="MODEL", help="a model file, or ecg for the ready one")
    add("host", nargs="?", metavar="HOST", help="as for ssh, such as pi@bed12.local")
    add(
        "words",
        nargs=argparse.REMAINDER,
        metavar="SOURCE ...",
        help="the source and options, as on the device (default: those that it has)",
    )


def run(arguments: argparse.Namespace) -> None:
    from phasewatch.deploying import deploy
    from phasewatch.deploying.connection import connected
    from phasewatch_edge.commands import run as watch
    from phasewatch_edge.commands.cli_helpers import Parser

    is_back = arguments.back is not None
    if (arguments.model is not None) if is_back else (arguments.host is None):
        raise InputError("give MODEL and HOST, or else --back HOST alone")
    if arguments.words:  # A slip is refused before any connection.
        watch.add_options(parser := Parser(prog="phasewatch run"))
        parser.parse_args(arguments.words)
    # To go back, the bundle only brings the installer.
    model = load_model("ecg" if is_back else arguments.model)
    with connected(arguments.back if is_back else arguments.host) as bed:
        deploy(bed, model, {"back": is_back, "words": arguments.words})
