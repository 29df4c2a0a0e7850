"""One running monitor: a model, a source, and whoever is told of its alarms."""

import argparse
import logging

from phasewatch_edge.console import Printer
from phasewatch_edge.errors import InputError
from phasewatch_edge.events import Alarm, Summary
from phasewatch_edge.link import open_watch
from phasewatch_edge.model import load_model
from phasewatch_edge.systemd import Notifier

log = logging.getLogger(__name__)


class Station:
    def __init__(self, arguments: argparse.Namespace) -> None:
        self._model_path = arguments.model
        self._printer = Printer(arguments.json)
        self._notifier = Notifier()
        self._active: list[str] = []
        self._reload_wanted = False
        model = load_model(self._model_path)
        self._watch = open_watch(arguments, model, self._report, on_turn=self._turn)

    def run(self) -> None:
        # Ready does not wait for the source: its absence is an alarm, which a restart would hide.
        self._notifier.ready()
        try:
            self._watch.run()
        finally:
            self._notifier.stopping()

    def stop(self) -> None:
        """Safe to call from a signal handler."""
        self._watch.stop()

    def reload_soon(self) -> None:
        """Safe to call from a signal handler."""
        self._reload_wanted = True

    def _report(self, event: Alarm | Summary) -> None:
        self._printer.report(event)
        if isinstance(event, Alarm):
            self._active = [name for name in self._active if name != event.condition]
            self._active += [event.condition] if event.state == "raised" else []
            self._notifier.status(
                f"ALARM: {', '.join(self._active)}" if self._active else "watching"
            )

    def _turn(self) -> None:
        self._notifier.feed()
        if self._reload_wanted:
            self._reload_wanted = False
            try:
                self._watch.supervisor.take_model(load_model(self._model_path))
            except InputError as error:
                log.warning("keeping the old model: %s", error)
            else:
                log.info("Now watching with the new %s", self._model_path)
