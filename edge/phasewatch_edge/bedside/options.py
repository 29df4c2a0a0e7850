"""The options that turn outputs on. Each output is imported only if it is asked for."""

import argparse
import os
import sys
from typing import TYPE_CHECKING

from phasewatch_edge.errors import InputError

if TYPE_CHECKING:
    from phasewatch_edge.bedside.bed import Bed

NOTIFY_VARIABLE = "PHASEWATCH_NOTIFY"


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("bedside").add_argument
    add(
        "--log",
        metavar="DIR",
        default=os.environ.get("PHASEWATCH_LOG"),
        help="keep alarms, the signal, trends and learned states across restarts",
    )
    add("--no-recording", action="store_true", help="log only the signal around each alarm")
    add("--web", metavar="HOST:PORT", help="serve the live page; a port alone means loopback")
    add("--sound", action="store_true", help="sound alarms on this device")
    add("--player", metavar="COMMAND", help="plays a WAV from standard input; implies --sound")
    add("--on-alarm", metavar="COMMAND", help="run at each alarm, with the event on standard input")
    add("--mqtt", metavar="URL", help="publish to a broker at mqtt://HOST[:PORT] or mqtts://...")
    add("--mqtt-trace", action="store_true", help="also publish a small live trace")
    add("--no-discovery", action="store_true", help="do not announce this bed to Home Assistant")
    add(
        "--notify",
        metavar="URL",
        default=os.environ.get(NOTIFY_VARIABLE) or None,
        help="post alarms to ntfy or another webhook",
    )
    add("--bed", metavar="NAME", help="this bed's name, for the page, the ward feed and the report")


def check_pairs(arguments: argparse.Namespace) -> None:
    places = arguments.mqtt, arguments.web, arguments.log, arguments.notify
    if arguments.bed is not None and set(places) == {None}:
        raise InputError("--bed is shown nowhere; add --web PORT, --mqtt URL or --log DIR")
    if arguments.mqtt_trace and arguments.mqtt is None:
        raise InputError("--mqtt-trace goes nowhere; add --mqtt URL")


def attach_outputs(bed: "Bed", arguments: argparse.Namespace) -> None:
    """An option that is mistyped is refused. What the machine lacks today is only a warning."""
    check_pairs(arguments)
    file = notify = None
    if arguments.log or arguments.web is not None:
        from phasewatch_edge.bedside.log.folder import attach_history

        file, ring = attach_history(bed, arguments.log, keeps_signal=not arguments.no_recording)
    if arguments.notify is not None:
        from phasewatch_edge.bedside.notify import Notify

        bed.outputs.append(notify := Notify(bed, arguments.notify))
    if arguments.web is not None:
        from phasewatch_edge.bedside.web.page import Page

        earlier, folder = (file.earlier, arguments.log) if file else ([], None)
        bed.outputs.append(Page(bed, arguments.web, ring, earlier, folder, notify))
    if arguments.sound or arguments.player:
        from phasewatch_edge.bedside.sound.speaker import Speaker

        with bed.trying("sound"):
            bed.outputs.append(Speaker(bed, arguments.player))
    if arguments.on_alarm is not None:
        from phasewatch_edge.bedside.hook import Hook

        with bed.trying("--on-alarm"):
            bed.outputs.append(Hook(bed, arguments.on_alarm))
    if arguments.mqtt is not None:
        from phasewatch_edge.bedside.mqtt.settings import read_settings

        with bed.trying("ward feed"):
            settings = read_settings(arguments.mqtt, arguments.bed, arguments.mqtt_ca)
            from phasewatch_edge.bedside.mqtt.publisher import Publisher

            extras = {"trace": arguments.mqtt_trace, "discovery": not arguments.no_discovery}
            bed.outputs.append(Publisher(bed, settings, **extras))
    if not arguments.json and sys.stdout.isatty() and os.environ.get("TERM") != "dumb":
        from phasewatch_edge.bedside.status_line import StatusLine

        bed.outputs.append(StatusLine(bed))
    if file:  # Last, so that every output hears of an alarm that is still on.
        bed.alarms.restore(file.last_id, file.latched, file.on)
