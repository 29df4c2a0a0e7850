"""Tries the options of `run` without watching, and refuses whatever would not work."""

import argparse
import errno
import logging
import os
import shlex
import time
from contextlib import suppress

from phasewatch_edge.bedside.options import check_pairs
from phasewatch_edge.bedside.sound.players import Players
from phasewatch_edge.bedside.sound.tones import burst_as_wav
from phasewatch_edge.channels import Signal
from phasewatch_edge.commands.link_options import Link
from phasewatch_edge.engine.model import Model, load_model
from phasewatch_edge.errors import InputError, UnavailableError
from phasewatch_edge.external import programs
from phasewatch_edge.external.webhook import read_webhook
from phasewatch_edge.link.messages import Message
from phasewatch_edge.link.pipeline import Options, Pipeline, hold_for
from phasewatch_edge.link.wire import ad8232, bitalino, chords, cyton, olimex
from phasewatch_edge.link.wire.messages import Layout

log = logging.getLogger(__name__)

# The installer sets this while the service that it will replace is running.
BESIDE_SERVICE = "PHASEWATCH_BESIDE_SERVICE"
_LISTEN_SECONDS = 12.0
# The layouts that a protocol's boards can have, where that is known without asking one.
_LAYOUTS = {
    "ad8232": (ad8232.LAYOUT,),
    "bitalino": (bitalino.layout_of(6),),
    "chords": tuple(chords.layout_of(width, None) for width in chords.KNOWN_WIDTHS),
    "cyton": (cyton.ALONE, cyton.WITH_DAISY),
    "olimex": (olimex.LAYOUT,),
}


def check(arguments: argparse.Namespace) -> None:
    """A board or a broker that is absent is no refusal: the service waits for those."""
    is_alone = BESIDE_SERVICE not in os.environ
    model = load_model(arguments.model)
    link = Link(arguments, model.signal)
    options = link.pipeline_options(arguments)
    Pipeline(lambda _: None, time.monotonic, model, options)
    check_pairs(arguments)
    if arguments.log:
        _check_folder(arguments.log)
    if arguments.on_alarm is not None:
        _check_hook(arguments.on_alarm)
    if arguments.mqtt is not None:
        _check_ward_feed(arguments)
    if arguments.notify:
        read_webhook(arguments.notify)
    if arguments.web is not None:
        _check_page(arguments.web, is_alone=is_alone)
    link.source.check()
    _check_fit(model, options, _LAYOUTS.get(arguments.protocol, ()))
    # A second reader could take the board from the service that is watching it.
    if is_alone and link.source.is_live:
        _check_fit(model, options, _listen(link, model.signal, arguments.hold))
    if arguments.sound or arguments.player:
        players = Players(arguments.player)
        if warning := players.play(burst_as_wav("low")):
            raise InputError(warning)
        log.info("Played two tones with `%s`. Did you hear them?", shlex.join(players.working))


def _check_folder(folder: str) -> None:
    existing = os.path.abspath(folder)
    while not os.path.exists(existing):
        existing = os.path.dirname(existing)
    if not (os.path.isdir(existing) and os.access(existing, os.W_OK | os.X_OK)):
        raise InputError(
            f"cannot keep the log in {folder}; a service may write only under /var/lib/phasewatch"
        )


def _check_hook(command: str) -> None:
    """It is not run, since it may page someone. So look at what running it would need."""
    program, *words = programs.parse_command(command, "--on-alarm")
    with suppress(OSError), open(program, "rb") as script:
        first = script.readline(256).removesuffix(b"\n")
        name = os.fsdecode(first[2:].lstrip(b" ").split(b" ")[0])
        if first.startswith(b"#!") and not os.access(name, os.X_OK):
            raise InputError(
                f"{program} asks for {name!r}, which cannot be run; "
                "mend its first line, and save it with LF line ends"
            )
    if words and words[0].endswith((".py", ".sh")) and not os.access(words[0], os.R_OK):
        raise InputError(f"cannot read {words[0]}; {programs.WHERE_TO_KEEP}")


def _check_ward_feed(arguments: argparse.Namespace) -> None:
    from phasewatch_edge.bedside.mqtt.settings import read_settings

    read_settings(arguments.mqtt, arguments.bed, arguments.mqtt_ca)
    import phasewatch_edge.external.mqtt_session  # noqa: F401 - it says if paho is missing.


def _check_page(address: str, *, is_alone: bool) -> None:
    from phasewatch_edge.bedside.web.access import given_token
    from phasewatch_edge.bedside.web.server import listen, page_address

    given_token()
    try:
        listen(*page_address(address)).close()
    except OSError as error:
        if is_alone or error.errno != errno.EADDRINUSE:
            raise InputError(
                f"cannot serve the page on {address} ({str(error.strerror).partition(' (')[0]}); "
                "give an address of this machine and a free port above 1023"
            ) from None


def _check_fit(model: Model, options: Options, layouts: tuple[Layout, ...]) -> None:
    """One of the layouts must fit, if there are any."""
    refusals = []
    for layout in layouts:
        try:
            Pipeline(lambda _: None, time.monotonic, model, options).timing.take(layout)
        except InputError as error:
            refusals.append(error)
        else:
            return
    if refusals:
        raise refusals[0]


def _listen(link: Link, signal: Signal, hold: float | None) -> tuple[Layout, ...]:
    """What the board sends, if it is there."""
    layouts, deadline = list[Layout](), time.monotonic() + _LISTEN_SECONDS

    def take(message: Message) -> None:
        if isinstance(message, Layout):
            layouts.append(message)

    def on_turn() -> None:
        if layouts or time.monotonic() > deadline:
            reader.stop()

    timing = link.timing(take, signal.rate, hold_for(signal, hold))
    reader = link.reader(timing, once=True, on_turn=on_turn)
    try:
        reader.run()
    except UnavailableError as error:
        log.warning("%s", error)
    return tuple(layouts[-1:])
