"""The options that describe a live source."""

import argparse
import time
from typing import TYPE_CHECKING, Any

from phasewatch_edge.channels import Signal
from phasewatch_edge.durations import seconds
from phasewatch_edge.errors import InputError
from phasewatch_edge.limits import check_rate
from phasewatch_edge.link.wire import DECODERS

if TYPE_CHECKING:
    from phasewatch_edge.link.messages import Send
    from phasewatch_edge.link.pipeline import Options
    from phasewatch_edge.link.reader import Reader
    from phasewatch_edge.link.timing import Timing


def add_link_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "source",
        metavar="SOURCE",
        help="a serial port, tcp://HOST:PORT, listen://HOST:PORT, mqtt://HOST/TOPIC, exec:COMMAND, "
        "audio:[DEVICE], polar:[ID], lsl:NAME, or - for standard input",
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
    add(
        "--baud",
        type=int,
        help="of a serial port (default: try those that the protocol's boards use)",
    )
    add(
        "--hold",
        type=seconds,
        metavar="TIME",
        help="for values reported on change: hold each for up to so long, such as 20min "
        "(default: as the model's recording was; 0 for never)",
    )
    add("--once", action="store_true", help="end with the stream instead of reconnecting")
    add("--mqtt-ca", metavar="FILE", help="the certificate to trust for mqtts://")


class Link:
    """What those options choose. Nothing is opened until a reader runs."""

    def __init__(self, arguments: argparse.Namespace, signal: Signal | None = None) -> None:
        # Every command imports this module, and few need a source.
        from phasewatch_edge.link.sources import source_for
        from phasewatch_edge.link.sources.baud_search import Bauds, BaudSearch, bauds_of
        from phasewatch_edge.link.sources.serial_port import SerialPort

        self._protocol = arguments.protocol
        bauds = bauds_of(self._protocol) if arguments.baud is None else Bauds((arguments.baud,))
        self.rate = None if arguments.rate is None else check_rate(arguments.rate)
        name, ca_file = arguments.source, arguments.mqtt_ca
        brokers = name, getattr(arguments, "mqtt", None) or ""
        if ca_file is not None and not any(one.lower().startswith("mqtts:") for one in brokers):
            raise InputError("--mqtt-ca has no effect without TLS; start an address with mqtts://")
        self.source = source_for(
            name, baud=bauds.rates[0], rate=self.rate, signal=signal, ca_file=ca_file
        )
        self._search = None
        if isinstance(self.source, SerialPort) and len(bauds.rates) > 1:
            self._search = BaudSearch(bauds, self.source.set_baud)

    def pipeline_options(self, arguments: argparse.Namespace) -> "Options":
        from phasewatch_edge.link.pipeline import Options

        return Options(
            self.rate,
            arguments.channel,
            arguments.heart_rate,
            arguments.relearn_after,
            self.source.is_live,
            hold=arguments.hold,
            has_topics=self.source.has_topics,
            af=arguments.af,
        )

    def timing(self, send: "Send", usual: float | None, hold: float | None) -> "Timing":
        """For samples that go to no kernel."""
        from phasewatch_edge.link.timing import Timing

        return Timing(
            send,
            time.monotonic,
            given=self.rate,
            usual=usual,
            is_live=self.source.is_live,
            hold=hold,
            has_topics=self.source.has_topics,
        )

    def reader(self, timing: "Timing", **options: Any) -> "Reader":
        from phasewatch_edge.link.reader import Reader

        decoder = DECODERS[self._protocol]()
        if timing.gathering and self._protocol in ("auto", "text"):
            from phasewatch_edge.link.wire.auto import AutoDecoder
            from phasewatch_edge.link.wire.reports import ReportDecoder

            decoder = ReportDecoder() if self._protocol == "text" else AutoDecoder(ReportDecoder())
        return Reader(self.source, decoder, timing, search=self._search, **options)
