"""The command line of a bundle: `python3 DIR ...`."""

import os
import sys
import zlib
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

import msgpack

from phasewatch_edge.commands import run
from phasewatch_edge.commands.cli_helpers import Parser, guarded
from phasewatch_edge.engine import loader
from phasewatch_edge.engine.model import load_model
from phasewatch_edge.errors import InputError

MODEL_NAME = "model.msgpack"
SELF_TEST_NAME = "self-test.msgpack"
_SUBCOMMANDS = ("record", "ports")
# ELF's numbers for the processors.
MACHINES = {40: "armv7", 62: "x86_64", 183: "aarch64"}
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
    if argv and argv[0] == "uninstall":
        Parser(prog="sh uninstall.sh", description="Remove the service.").parse_args(argv[1:])
        return guarded(_service("install").uninstall)
    # A disk image may be laid out on a machine of another kind.
    is_for_image = argv[:1] == ["install"] and os.environ.get("DESTDIR")
    if not is_for_image and (status := guarded(_check_processor)):
        return status
    if argv and argv[0] == "install":
        arguments = _parser("sh install.sh", "%(prog)s SOURCE [options]").parse_args(argv[1:])
        return guarded(lambda: _service("install").install(folder, arguments, argv[1:]))
    if list(argv) == ["update"]:
        parser = _parser("phasewatch run", "%(prog)s MODEL SOURCE [options]")
        return guarded(lambda: _service("update").update(folder, parser))
    if "--self-test" in argv:
        return guarded(lambda: _self_test(folder))
    parser = _parser(program, _USAGE)
    parser.set_defaults(model=os.path.join(folder, MODEL_NAME))
    parser.add_argument(
        "--check-options", action="store_true", help="try the options and the board, and exit"
    )
    arguments = parser.parse_args(argv)
    command = _service("check").check if arguments.check_options else run.run
    return guarded(lambda: command(arguments))


def _parser(program: str, usage: str) -> Parser:
    parser = Parser(prog=program, usage=usage, epilog="A research tool, not a medical device.")
    run.add_options(parser)
    return parser


def _service(name: str) -> ModuleType:
    return import_module(f"phasewatch_edge.commands.service.{name}")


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
    return MACHINES.get(int.from_bytes(header[18:], "little"), "another processor")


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
