"""Write a folder that runs a model on a Raspberry Pi or a microcontroller."""

import argparse
import math
from pathlib import Path

from phasewatch.compiler.targets import MICROCONTROLLERS
from phasewatch_edge import InputError, Model, load_model
from phasewatch_edge.bedside.console import printable
from phasewatch_edge.commands.alarm_options import add_heart_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a model file, or ecg for the ready one")
    parser.add_argument(
        "--target",
        required=True,
        type=_not_armv6,
        choices=("aarch64", "armv7", "x86_64", *MICROCONTROLLERS),
        help="aarch64 for 64-bit Raspberry Pi OS, armv7 for 32-bit, or a microcontroller's core",
    )
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="the folder to write")
    parser.add_argument("--mqtt", action="store_true", help="include paho-mqtt, for the ward feed")
    parser.add_argument(
        "--rate", type=float, metavar="HZ", help="a microcontroller's samples a second"
    )
    add_heart_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    write = _write_library if arguments.target in MICROCONTROLLERS else _write_bundle
    write(load_model(arguments.model), arguments)


def _write_bundle(model: Model, arguments: argparse.Namespace) -> None:
    from phasewatch.bundling import write_bundle

    if arguments.rate is not None or arguments.heart_rate or not arguments.af:
        raise InputError(
            "--rate, --heart-rate and --no-af are built in only for a microcontroller; "
            "give them to this bundle when you run it"
        )
    size = write_bundle(model, arguments.target, Path(arguments.output), mqtt=arguments.mqtt)
    print(printable(f"Wrote {arguments.output} for {arguments.target}, {size / 1000:.0f} KB."))
    print("Copy it to the device, and check it there with `python3 DIR --self-test`.")


def _write_library(model: Model, arguments: argparse.Namespace) -> None:
    from phasewatch.bundling.microcontroller import write_library

    if arguments.mqtt:
        raise InputError("a microcontroller's library has no ward feed; leave out --mqtt")
    footprint = write_library(
        model,
        arguments.target,
        Path(arguments.output),
        rate=arguments.rate,
        limits=arguments.heart_rate,
        af=arguments.af,
    )
    flash, ram = (math.ceil(size / 1000) for size in footprint)
    print(printable(f"Wrote {arguments.output} for {arguments.target}."))
    print(f"It takes {flash} KB of flash, and {ram} KB of RAM besides the stack.")
    print(f"Push samples at {arguments.rate or model.signal.rate:g} Hz. README.txt has the rest.")


def _not_armv6(target: str) -> str:
    if target.startswith("armv6"):
        raise argparse.ArgumentTypeError(
            "ARMv6, as in the first Pi and Pi Zero, is not supported; "
            "use a Pi Zero 2 W, or a Pi 2 or later"
        )
    return target
