"""Arguments that several commands share."""

import argparse
from typing import TYPE_CHECKING

from phasewatch_edge.durations import seconds

if TYPE_CHECKING:
    from phasewatch.recordings import Recording
    from phasewatch_edge.channels import Signal


def add_recording_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording",
        metavar="RECORDING",
        help="a WFDB record, an EDF, BDF, .npy or text file, or the folder of a monitor's log",
    )
    parser.add_argument(
        "--rate",
        type=float,
        metavar="HZ",
        help="samples per second, if the file does not say or its values are held",
    )
    parser.add_argument(
        "--hold",
        type=seconds,
        metavar="TIME",
        help="hold each value of a table with times for up to this long; 0 never holds",
    )
    parser.add_argument(
        "--channel",
        action="append",
        default=[],
        metavar="NAME|INDEX",
        help="a channel to use, by name or by index from 0; repeat it for several",
    )


def read_recording(arguments: argparse.Namespace, signal: "Signal | None" = None) -> "Recording":
    """`signal` is that of the model which is to read it."""
    from phasewatch.recordings import as_recording

    options = {"hold": arguments.hold, "choices": arguments.channel, "signal": signal}
    return as_recording(arguments.recording, arguments.rate, **options)


def chosen_places(arguments: argparse.Namespace) -> list[int]:
    """Where the channels that the user chose, if any, stand in what `read_recording` gives."""
    return list(range(len(arguments.channel)))
