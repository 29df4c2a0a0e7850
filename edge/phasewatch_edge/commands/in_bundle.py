"""The command line of a bundle: `python3 DIR ...`."""

import argparse
import os
import sys
import zlib
from collections.abc import Sequence
from importlib import import_module

import msgpack

from phasewatch_edge.commands import run
from phasewatch_edge.commands.manners import Parser, guarded
from phasewatch_edge.engine import loader
from phasewatch_edge.engine.model import load_model
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.errors import InputError

MODEL_NAME = "model.msgpack"
SELF_TEST_NAME = "self-test.msgpack"
_SUBCOMMANDS = ("record", "ports")
# ELF's numbers for the processors.
_MACHINES = {40: "armv7", 62: "x86_64", 183: "aarch64"}
_USAGE = """%(prog)s SOURCE [options]
       %(prog)s record SOURCE -o FILE [options]
       %(prog)s ports
       %(prog)s --self-test"""


def main(folder: str, argv: Sequence[str]) -> int:
    program = f"python3 {folder}"
    if argv and argv[0] in _SUBCOMMANDS:
        module = import_module(f"phasewatch_edge.commands.{argv[0]}")
        parser = Parser(prog=f"{program} {argv[0]}", description=module.__doc__)
        module.add_arguments(parser)
        arguments = parser.parse_args(argv[1:])
        return guarded(lambda: module.run(arguments))
    if status := guarded(_check_processor):
        return status
    if "--self-test" in argv:
        return guarded(lambda: _self_test(folder))
    parser = Parser(prog=program, usage=_USAGE, epilog="A research tool, not a medical device.")
    run.add_options(parser)
    parser.set_defaults(model=os.path.join(folder, MODEL_NAME))
    # The installer asks this, so that a typing error does not become a service that cannot start.
    parser.add_argument("--check-options", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args(argv)
    return guarded(lambda: (_check_limits if arguments.check_options else run.run)(arguments))


def _check_limits(arguments: argparse.Namespace) -> None:
    """Only the model knows whether it has a heart rate to limit, and anything to relearn."""
    model = load_model(arguments.model)
    Runner(model, limits=arguments.heart_rate, relearn_after=arguments.relearn_after)


def _check_processor() -> None:
    """Asks Python's own program, since a 32-bit system may run on a 64-bit Linux kernel."""
    built_for, running_on = _machine_of(loader.BUNDLED), _machine_of(sys.executable)
    if built_for is None:
        raise InputError("this bundle's kernel.so is missing or damaged; copy the bundle again")
    if running_on not in (None, built_for):
        raise InputError(
            f"this bundle is for {built_for}, but this Python runs on {running_on}; "
            f"make it again with --target {running_on}"
        )


def _machine_of(path: str) -> str | None:
    try:
        with open(path, "rb") as stream:
            header = stream.read(20)
    except OSError:
        return None
    if len(header) < 20 or not header.startswith(b"\x7fELF"):
        return None
    return _MACHINES.get(int.from_bytes(header[18:], "little"), "another processor")


def _self_test(folder: str) -> None:
    from phasewatch_edge.commands import self_test

    with open(os.path.join(folder, SELF_TEST_NAME), "rb") as stream:
        try:
            stored = msgpack.unpackb(stream.read())
        except (ValueError, msgpack.UnpackException):
            raise InputError(f"{SELF_TEST_NAME} is damaged; copy the bundle again") from None
    loaded = load_model(os.path.join(folder, MODEL_NAME))
    with open(os.path.join(folder, MODEL_NAME), "rb") as stream:
        if zlib.crc32(stream.read()) != stored["model_crc32"]:
            raise InputError("the model is not the one that was bundled; bundle it to self-test it")
    print(self_test.check(loaded, stored))
