"""The options that turn outputs on. Each output is imported only if it is asked for."""

import argparse
import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

from phasewatch_edge.errors import InputError, UnavailableError

if TYPE_CHECKING:
    from phasewatch_edge.bedside.desk import Desk


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("bedside").add_argument
    add(
        "--log",
        metavar="DIR",
        default=os.environ.get("PHASEWATCH_LOG"),
        help="keep alarms, their signal, trends and learned states across restarts",
    )
    add("--web", metavar="HOST:PORT", help="serve the live page; a port alone means loopback")
    add("--sound", action="store_true", help="sound alarms on this device")
    add("--player", metavar="COMMAND", help="plays a WAV from standard input; implies --sound")
    add("--on-alarm", metavar="COMMAND", help="run at each alarm, with the event on standard input")
    add("--mqtt", metavar="URL", help="publish to a broker at mqtt://HOST[:PORT] or mqtts://...")
    add("--mqtt-ca", metavar="FILE", help="the certificate to trust for mqtts://")
    add("--bed", metavar="NAME", help="this bed's name, on the page and in the ward feed")


def check_pairs(arguments: argparse.Namespace) -> None:
    if arguments.mqtt is None and arguments.mqtt_ca is not None:
        raise InputError("--mqtt-ca publishes nothing by itself; add --mqtt URL")
    if arguments.bed is not None and arguments.mqtt is None and arguments.web is None:
        raise InputError("--bed is shown nowhere; add --web PORT or --mqtt URL")


def attach_outputs(desk: "Desk", arguments: argparse.Namespace) -> None:
    """An option that is mistyped is refused. What the machine lacks today is only a warning."""

    def attach(name: str, action: Callable[["Desk", argparse.Namespace], None]) -> bool:
        try:
            action(desk, arguments)
        except (UnavailableError, OSError) as error:
            desk.trouble(name, f"not in use: {error}")
            return False
        return True

    check_pairs(arguments)
    folder = arguments.log if arguments.log and attach("alarm log", _attach_log) else None
    if folder or arguments.web is not None:
        _attach_review(desk, folder, arguments.web)
    if arguments.sound or arguments.player:
        attach("sound", _attach_speaker)
    if arguments.on_alarm is not None:
        attach("--on-alarm", _attach_hook)
    if arguments.mqtt is not None:
        attach("ward feed", _attach_publisher)
    if not arguments.json and sys.stdout.isatty() and os.environ.get("TERM") != "dumb":
        from phasewatch_edge.bedside.status_line import StatusLine

        desk.outputs.append(StatusLine(desk))


def _attach_log(desk: "Desk", arguments: argparse.Namespace) -> None:
    if os.name != "posix":
        raise InputError("--log needs Linux or macOS; leave it out")
    from phasewatch_edge.bedside.alarm_log import AlarmLog
    from phasewatch_edge.bedside.clips import Clips
    from phasewatch_edge.bedside.learned_file import LearnedFile

    for output in (AlarmLog, Clips, LearnedFile):
        desk.outputs.append(output(desk, arguments.log))


def _attach_review(desk: "Desk", folder: str | None, address: str | None) -> None:
    from phasewatch_edge.bedside.trends import Trends

    try:
        trends = Trends(desk, folder)
    except (UnavailableError, OSError) as error:
        desk.trouble("trends", f"will not survive a restart ({error})")
        trends = Trends(desk, None)
    desk.outputs.append(trends)
    if address is not None:
        from phasewatch_edge.bedside.web.page import Page

        desk.outputs.append(Page(desk, address, trends.ring, folder))


def _attach_speaker(desk: "Desk", arguments: argparse.Namespace) -> None:
    from phasewatch_edge.bedside.speaker import Speaker

    desk.outputs.append(Speaker(desk, arguments.player))


def _attach_hook(desk: "Desk", arguments: argparse.Namespace) -> None:
    from phasewatch_edge.bedside.hook import Hook

    desk.outputs.append(Hook(desk, arguments.on_alarm))


def _attach_publisher(desk: "Desk", arguments: argparse.Namespace) -> None:
    from phasewatch_edge.bedside.mqtt.settings import read_settings

    settings = read_settings(arguments.mqtt, arguments.bed, arguments.mqtt_ca)
    from phasewatch_edge.bedside.mqtt.publisher import Publisher

    desk.outputs.append(Publisher(desk, settings))
