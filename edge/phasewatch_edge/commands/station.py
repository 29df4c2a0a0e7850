"""One running monitor: a model, a source, and whoever is told of its alarms."""

import argparse
import logging
import time
from collections.abc import Callable

from phasewatch_edge.bedside.console import Console
from phasewatch_edge.bedside.desk import Desk
from phasewatch_edge.bedside.options import attach_outputs
from phasewatch_edge.bedside.systemd import Notifier, ServiceStatus
from phasewatch_edge.commands.link_options import Link
from phasewatch_edge.engine.model import load_model
from phasewatch_edge.errors import InputError
from phasewatch_edge.events import Event, Summary
from phasewatch_edge.link.feed import Feed

log = logging.getLogger(__name__)


class Station:
    def __init__(
        self, arguments: argparse.Namespace, clock: Callable[[], float] = time.monotonic
    ) -> None:
        """`clock` times how long alarms are silent, and standby."""
        self._model_path = arguments.model
        self._console = Console(arguments.json)
        self._notifier = Notifier()
        model = load_model(self._model_path)
        # A restart would mend nothing, and would hide the alarm that says what is wrong.
        link, is_service = Link(arguments), self._notifier.is_heard
        self._feed = Feed(
            model,
            self._report,
            rate=link.rate,
            channels=arguments.channel,
            limits=arguments.heart_rate,
            relearn_after=arguments.relearn_after,
            on_samples=lambda values: self.desk.take_samples(values),
            may_be_file=not link.source.is_live,
            may_refuse=not is_service,
        )
        self._reader = link.reader(
            self._feed,
            once=arguments.once,
            may_refuse=not is_service,
            on_turn=self._turn,
        )
        self.desk: Desk = Desk(self._feed, arguments.bed or "", clock)
        try:
            attach_outputs(self.desk, arguments)
        except BaseException:
            self.desk.close()
            raise
        self.desk.outputs.append(ServiceStatus(self.desk, self._notifier))

    def run(self) -> None:
        # Ready does not wait for the source: its absence is an alarm, which a restart would hide.
        self._notifier.ready()
        try:
            self._reader.run()
        finally:
            self._notifier.stopping()
            self.desk.close()

    def stop(self) -> None:
        """Safe to call from a signal handler."""
        self._reader.stop()

    def reload(self) -> None:
        try:
            self._feed.take_model(load_model(self._model_path))
        except InputError as error:
            log.warning("keeping the old model: %s", error)
        else:
            log.info("Now watching with the new %s", self._model_path)

    def _report(self, event: Event) -> None:
        if not isinstance(event, Summary):
            self.desk.take_event(event)
        self._console.report(event)

    def _turn(self) -> None:
        self._notifier.feed()
        self.desk.turn()
        self.desk.serve_requests()
