"""Write a folder that runs a model on a Raspberry Pi, with nothing to install."""

import argparse
from pathlib import Path

from phasewatch_edge import load_model
from phasewatch_edge.bedside.console import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a model file, or ecg for the ready one")
    parser.add_argument(
        "--target",
        required=True,
        type=_not_armv6,
        choices=("aarch64", "armv7", "x86_64"),
        help="aarch64 for 64-bit Raspberry Pi OS, armv7 for 32-bit",
    )
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="the folder to write")
    parser.add_argument("--mqtt", action="store_true", help="include paho-mqtt, for the ward feed")


def run(arguments: argparse.Namespace) -> None:
    from phasewatch.bundling import write_bundle

    model = load_model(arguments.model)
    size = write_bundle(model, arguments.target, Path(arguments.output), mqtt=arguments.mqtt)
    print(printable(f"Wrote {arguments.output} for {arguments.target}, {size / 1000:.0f} KB."))
    print("Copy it to the device, and check it there with `python3 DIR --self-test`.")


def _not_armv6(target: str) -> str:
    if target.startswith("armv6"):
        raise argparse.ArgumentTypeError(
            "ARMv6, as in the first Pi and Pi Zero, is not supported; "
            "use a Pi Zero 2 W, or a Pi 2 or later"
        )
    return target
