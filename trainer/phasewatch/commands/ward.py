"""Show every bed and machine of an MQTT broker on one page."""

import argparse
import signal

from phasewatch_edge.commands.cli_helpers import handling
from phasewatch_edge.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("broker", metavar="BROKER", help="mqtt://HOST[:PORT] or mqtts://HOST[:PORT]")
    add(
        "--web",
        default="8080",
        metavar="HOST:PORT",
        help="where to serve the page; a port alone means loopback (default: 8080)",
    )
    add("--mqtt-ca", metavar="FILE", help="the certificate to trust for mqtts://")


def run(arguments: argparse.Namespace) -> None:
    from phasewatch.ward import Ward
    from phasewatch_edge.external.broker import read_broker

    url = arguments.broker if "://" in arguments.broker else f"mqtt://{arguments.broker}"
    broker = read_broker(url, arguments.mqtt_ca, "the broker")
    if arguments.mqtt_ca is not None and not broker.tls:
        raise InputError("--mqtt-ca has no effect without TLS; start the address with mqtts://")
    ward = Ward(broker, arguments.web)
    with handling(lambda _: ward.listener.stop(), signal.SIGINT, signal.SIGTERM):
        ward.run()
