"""Arguments that several commands share."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from phasewatch.recordings import Recording


def add_recording_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording", metavar="RECORDING", help="a WFDB record, or an EDF, BDF, .npy or text file"
    )
    parser.add_argument(
        "--rate", type=float, metavar="HZ", help="samples per second, if the file does not say"
    )
    parser.add_argument(
        "--channel",
        action="append",
        default=[],
        metavar="NAME|INDEX",
        help="a channel to use, by name or by index from 0; repeat it for several",
    )


def read_chosen(arguments: argparse.Namespace) -> "tuple[Recording, list[int]]":
    """The recording, and the places in it of the channels that the user chose, if any."""
    from phasewatch.recordings import read

    recording = read(arguments.recording, rate=arguments.rate, channels=arguments.channel)
    return recording, list(range(len(arguments.channel)))
