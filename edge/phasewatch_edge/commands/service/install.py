"""Replaces the service only with one that is seen to work."""

import argparse
import fcntl
import logging
import os
import pwd
import signal
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from phasewatch_edge.commands.cli_helpers import unwinding_on_sigterm
from phasewatch_edge.commands.in_bundle import MODEL_NAME
from phasewatch_edge.commands.link_options import Link
from phasewatch_edge.commands.service import systemctl
from phasewatch_edge.commands.service.places import Places
from phasewatch_edge.commands.service.settings import Settings, exec_line
from phasewatch_edge.commands.service.systemctl import SERVICE, ServiceState
from phasewatch_edge.commands.service.trial import try_out
from phasewatch_edge.engine.model import load_model
from phasewatch_edge.errors import InputError
from phasewatch_edge.external.webhook import read_webhook
from phasewatch_edge.link.pipeline import hold_for

log = logging.getLogger(__name__)

_USER = "phasewatch"
_SYSTEMD, _LOCK, _MOUNTS = "/run/systemd/system", "/run/phasewatch-install.lock", "/proc/mounts"
# Twice what `no_data` takes to come.
_STEADY_SECONDS = 6.0
# Enough to try each baud rate and start a board, and less when no board is known to be there.
_WAIT_FOR_KNOWN_BOARD, _WAIT_FOR_ANY = 40.0, 20.0
_LOOK_SECONDS = 0.5
# A broker that is away, or a poor signal, says nothing against the options.
_PASSING_TROUBLES = ("ward feed", "ward queue", "--notify", "signal", "lead", "sensor")


def install(bundle: str, arguments: argparse.Namespace, words: Sequence[str]) -> None:
    """`words` are the options as they were typed."""
    settings = Settings.typed(words, arguments.notify)
    check_settings(arguments, settings)
    os.umask(0o022)
    if root := os.environ.get("DESTDIR", ""):
        places = Places(root)
        with places.staged(bundle), places.replacing(settings):
            return
    with as_root():
        replace_service(bundle, arguments, settings)


def check_settings(arguments: argparse.Namespace, settings: Settings) -> None:
    if arguments.source == "-" or arguments.once:
        raise InputError("a service must go on watching; name a port, and leave out --once")
    exec_line(settings.words)
    if settings.notify:
        read_webhook(settings.notify)


def replace_service(bundle: str, arguments: argparse.Namespace, settings: Settings) -> None:
    places = Places("")
    with places.staged(bundle):
        _add_user()
        old = systemctl.service_state()
        log.info("Checking the bundle and the options, as the service would run them.")
        try_out(places, settings, is_beside_service=old.is_active)
        new = _switch(places, settings, old, is_prompt=_is_prompt(bundle, arguments))
    if new.has_samples:
        print(f"phasewatch is running: {new.status}")
    else:
        log.warning("phasewatch is installed but NOT WATCHING until samples come: %s", new.status)
    outputs = arguments.sound, arguments.player, arguments.web, arguments.mqtt, arguments.on_alarm
    if not any((*outputs, settings.notify)):
        log.warning("its alarms reach only the log; add --sound, --web, --mqtt or --notify")
    print("Follow it with: journalctl -u phasewatch -f")


def uninstall() -> None:
    if root := os.environ.get("DESTDIR", ""):
        Places(root).remove()
        return
    with as_root():
        places = Places("")
        if places.unit.exists():
            systemctl.demand("disable", "--now", SERVICE)
        places.remove()
        systemctl.demand("daemon-reload")
    print(
        "phasewatch is removed, and THIS BED IS NOT WATCHED. Its logs in /var/lib/phasewatch, "
        f"their owner `{_USER}`, and any /etc/phasewatch.env are kept."
    )


@contextmanager
def as_root() -> Iterator[None]:
    """A login that drops, or a `kill`, unwinds as Ctrl-C does: the old service is put back."""
    if os.geteuid():
        raise InputError("changing a service needs root; run it with sudo")
    if not os.path.isdir(_SYSTEMD):
        raise InputError("systemd is not running here; start the monitor with python3 DIR SOURCE")
    with open(_MOUNTS, errors="replace") as mounts:
        kinds = {place: kind for _, place, kind, *_ in map(str.split, mounts)}
    if "overlay" in kinds.get("/", ""):
        raise InputError(
            "the root file system is an overlay, so this change and the service's log would vanish "
            "at the next boot; turn the overlay off in `sudo raspi-config`, reboot, and try again"
        )
    with (
        open(_LOCK, "w") as lock,
        unwinding_on_sigterm(signal.SIGHUP),
    ):
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError("another installer is at work; wait for it to end") from None
        yield


def _add_user() -> None:
    try:
        pwd.getpwnam(_USER)
    except KeyError:
        options = ["--system", "--user-group", "--no-create-home", "--shell", "/usr/sbin/nologin"]
        if subprocess.run(["useradd", *options, _USER]).returncode:
            raise InputError(f"cannot add the user {_USER}; see the message above") from None


def _is_prompt(bundle: str, arguments: argparse.Namespace) -> bool:
    """A sensor that reports on change, or the slowest of several topics, may take minutes."""
    model = load_model(os.path.join(bundle, MODEL_NAME))
    has_topics = Link(arguments, model.signal).source.has_topics
    return not (has_topics or hold_for(model.signal, arguments.hold))


def _switch(
    places: Places, settings: Settings, old: ServiceState, *, is_prompt: bool
) -> ServiceState:
    was_enabled = systemctl.succeeds("is-enabled", SERVICE)
    try:
        with places.replacing(settings):
            try:
                log.info("Starting the service, and waiting for it to watch.")
                systemctl.demand("daemon-reload")
                systemctl.demand("enable", SERVICE)
                systemctl.demand("restart", SERVICE)
                return _come_up(needs_samples=old.has_samples and is_prompt, must_fit=is_prompt)
            except BaseException:
                # Nothing may cut the way back short.
                for number in (signal.SIGINT, signal.SIGHUP, signal.SIGTERM):
                    signal.signal(number, signal.SIG_IGN)
                if not was_enabled:
                    systemctl.succeeds("disable", SERVICE)
                raise
    except BaseException:
        _go_back(old)
        raise


def _come_up(*, needs_samples: bool, must_fit: bool) -> ServiceState:
    first = systemctl.service_state()
    steady_since = began = time.monotonic()
    longest = _WAIT_FOR_KNOWN_BOARD if needs_samples else _WAIT_FOR_ANY
    while True:
        time.sleep(_LOOK_SECONDS)
        now, new = time.monotonic(), systemctl.service_state()
        if not new.is_active or new.invocation != first.invocation:
            raise InputError("the new service stopped; see `journalctl -u phasewatch`")
        if must_fit and not new.fits:
            raise InputError(f"the new service said: {new.status}")
        steady_since = steady_since if new.has_samples else now
        if now - steady_since >= _STEADY_SECONDS or (now - began > longest and not new.has_samples):
            break
    is_broken = any(trouble not in _PASSING_TROUBLES for trouble in new.troubles)
    if is_broken or (needs_samples and not new.has_samples):
        raise InputError(f"the new service said: {new.status}")
    return new


def _go_back(old: ServiceState) -> None:
    systemctl.succeeds("daemon-reload")
    was_stopped = old.state in ("inactive", "failed")
    if systemctl.succeeds("stop" if was_stopped else "restart", SERVICE) and not was_stopped:
        log.warning("the old service is back, with its own options")
    else:
        log.warning("no service is running, so THIS BED IS NOT WATCHED")
