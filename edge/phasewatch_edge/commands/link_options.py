"""The options that describe a live source."""

import argparse
from typing import TYPE_CHECKING

from phasewatch_edge.limits import check_rate
from phasewatch_edge.link.wire import DECODERS, default_baud

if TYPE_CHECKING:
    from phasewatch_edge.link.sources.base import Source


def add_link_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "source",
        metavar="SOURCE",
        help="a serial port, tcp://HOST:PORT, listen://HOST:PORT, or - for standard input",
    )
    add("--protocol", choices=DECODERS, default="auto", help="what it speaks (default: auto)")
    add("--rate", type=float, metavar="HZ", help="samples a second, if the source does not say")
    add(
        "--channel",
        action="append",
        default=[],
        metavar="NAME|INDEX",
        help="a channel of the source to use, from 0; repeat for more",
    )
    add("--baud", type=int, help="of a serial port (default: the protocol's)")
    add("--once", action="store_true", help="end with the stream instead of reconnecting")


def chosen_source(arguments: argparse.Namespace) -> "Source":
    # Every command imports this module, and few need a source.
    from phasewatch_edge.link.sources import source_for

    baud = default_baud(arguments.protocol) if arguments.baud is None else arguments.baud
    return source_for(arguments.source, baud=baud)


def given_rate(arguments: argparse.Namespace) -> float | None:
    return None if arguments.rate is None else check_rate(arguments.rate)
