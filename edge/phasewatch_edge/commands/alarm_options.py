"""The options on alarms that `run` shares with the commands that scan recordings."""

import argparse

from phasewatch_edge.durations import seconds
from phasewatch_edge.errors import InputError
from phasewatch_edge.limits import HeartRateLimits, check_heart_rate_limits


def add_heart_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--heart-rate",
        type=_limits,
        metavar="LOW:HIGH",
        help="alarm under and over these beats a minute (default: the model's; see inspect)",
    )
    parser.add_argument(
        "--no-af",
        dest="af",
        action="store_false",
        help="do not alarm on atrial fibrillation, for someone who is always in it",
    )


def add_relearn_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--relearn-after",
        type=_delay,
        metavar="TIME",
        help="learn as normal what has kept `changed` on for so long, such as 12h (default: never)",
    )


def _delay(text: str) -> float:
    if (length := seconds(text)) <= 0:
        raise argparse.ArgumentTypeError("give a time over 0, such as 12h; leave it out for never")
    return length


def _limits(text: str) -> HeartRateLimits:
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"give LOW:HIGH in beats a minute, such as 50:120, not {text!r}"
        ) from None
    try:
        return check_heart_rate_limits((low, high))
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
