"""The options that describe a live source, and the watch that they ask for."""

import argparse
from collections.abc import Callable
from typing import TYPE_CHECKING

from phasewatch_edge.limits import check_rate
from phasewatch_edge.link.wire import DECODERS, default_baud

if TYPE_CHECKING:
    from phasewatch_edge.engine.model import Model
    from phasewatch_edge.link.causes import Report
    from phasewatch_edge.link.feed import OnSamples
    from phasewatch_edge.link.reader import Watch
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


def open_watch(
    arguments: argparse.Namespace,
    model: "Model",
    report: "Report",
    *,
    on_turn: Callable[[], None] | None = None,
    on_samples: "OnSamples | None" = None,
) -> "Watch":
    """`on_turn` is called at each turn of the loop, in every state of the link.

    `on_samples` gets the model's channels just before the monitor does, and each gap as a count.
    """
    # Every command imports this module, and few need the runtime.
    from phasewatch_edge.link.feed import Supervisor
    from phasewatch_edge.link.reader import Watch

    source = chosen_source(arguments)
    supervisor = Supervisor(
        model,
        report,
        rate=given_rate(arguments),
        channels=arguments.channel,
        on_samples=on_samples,
        may_be_file=not source.is_live,
    )
    decoder = DECODERS[arguments.protocol]()
    return Watch(source, decoder, supervisor, once=arguments.once, on_turn=on_turn)


def chosen_source(arguments: argparse.Namespace) -> "Source":
    from phasewatch_edge.link.sources import source_for

    baud = default_baud(arguments.protocol) if arguments.baud is None else arguments.baud
    return source_for(arguments.source, baud=baud)


def given_rate(arguments: argparse.Namespace) -> float | None:
    return None if arguments.rate is None else check_rate(arguments.rate)
