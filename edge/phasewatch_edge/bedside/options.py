"""The options that turn outputs on. Each output is imported only if it is asked for."""

import argparse
import os
import sys
from typing import TYPE_CHECKING

from phasewatch_edge.errors import InputError

if TYPE_CHECKING:
    from phasewatch_edge.bedside.desk import Desk


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("bedside").add_argument
    add(
        "--log",
        metavar="DIR",
        default=os.environ.get("PHASEWATCH_LOG"),
        help="keep every alarm, its signal, and latched alarms across restarts",
    )
    add("--web", metavar="HOST:PORT", help="serve the live page; a port alone means loopback")
    add("--sound", action="store_true", help="sound alarms on this device")
    add("--player", metavar="COMMAND", help="plays a WAV from standard input; implies --sound")
    add("--on-alarm", metavar="COMMAND", help="run at each alarm, with the event on standard input")
    add("--mqtt", metavar="URL", help="publish to a broker at mqtt://HOST[:PORT] or mqtts://...")
    add("--mqtt-ca", metavar="FILE", help="the certificate to trust for mqtts://")
    add("--bed", metavar="NAME", help="this bed's name for --mqtt (default: the host name)")


def attach_outputs(desk: "Desk", arguments: argparse.Namespace) -> None:
    if arguments.log:
        _attach_log(desk, arguments.log)
    if arguments.web is not None:
        from phasewatch_edge.bedside.web.page import Page

        desk.outputs.append(Page(desk, arguments.web))
    if arguments.sound or arguments.player:
        from phasewatch_edge.bedside.speaker import Speaker

        desk.outputs.append(Speaker(desk, arguments.player))
    if arguments.on_alarm is not None:
        from phasewatch_edge.bedside.hook import Hook

        desk.outputs.append(Hook(desk, arguments.on_alarm))
    if arguments.mqtt is not None:
        from phasewatch_edge.bedside.mqtt.publisher import Publisher
        from phasewatch_edge.bedside.mqtt.settings import read_settings

        settings = read_settings(arguments.mqtt, arguments.bed, arguments.mqtt_ca)
        desk.outputs.append(Publisher(desk, settings))
    elif arguments.bed is not None or arguments.mqtt_ca is not None:
        raise InputError("--bed and --mqtt-ca publish nothing by themselves; add --mqtt URL")
    if not arguments.json and sys.stdout.isatty() and os.environ.get("TERM") != "dumb":
        from phasewatch_edge.bedside.status_line import StatusLine

        desk.outputs.append(StatusLine(desk))


def _attach_log(desk: "Desk", folder: str) -> None:
    if os.name != "posix":
        raise InputError("--log needs Linux or macOS; leave it out")
    from phasewatch_edge.bedside.alarm_log import AlarmLog
    from phasewatch_edge.bedside.clips import Clips
    from phasewatch_edge.bedside.learned_file import LearnedFile

    try:
        desk.outputs += [AlarmLog(desk, folder), Clips(desk, folder)]
        desk.outputs.append(LearnedFile(desk, folder))
    except OSError as error:
        # A disk that filled up or went read-only in the night must not prevent a restart.
        desk.trouble("alarm log", f"cannot use {folder} ({error.strerror}), so nothing is kept")
