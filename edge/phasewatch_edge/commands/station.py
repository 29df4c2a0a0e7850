"""One running monitor: a model, a source, and whoever is told of its alarms."""

import argparse
import logging

from phasewatch_edge.bedside.bed import Bed
from phasewatch_edge.bedside.console import Console
from phasewatch_edge.bedside.options import attach_outputs
from phasewatch_edge.bedside.systemd import Notifier, ServiceStatus
from phasewatch_edge.commands.link_options import Link
from phasewatch_edge.engine.model import load_model
from phasewatch_edge.errors import InputError

log = logging.getLogger(__name__)


class Station:
    def __init__(self, arguments: argparse.Namespace) -> None:
        self._model_path = arguments.model
        self._console, self._notifier = Console(arguments.json), Notifier()
        model = load_model(self._model_path)
        link = Link(arguments, model.signal)
        # A restart would mend nothing, and would hide the alarm that says what is wrong.
        may_refuse = not self._notifier.is_heard
        options = link.pipeline_options(arguments)._replace(may_refuse=may_refuse)
        self.bed = bed = Bed(model, self._console.report, options, name=arguments.bed)
        self._reader = link.reader(
            bed.pipeline.timing, once=arguments.once, may_refuse=may_refuse, on_turn=self._turn
        )
        try:
            attach_outputs(bed, arguments)
        except BaseException:
            bed.close()
            raise
        if self._notifier.is_heard:
            bed.outputs.append(ServiceStatus(bed, self._notifier))

    def run(self) -> None:
        # Ready does not wait for the source: its absence is an alarm, which a restart would hide.
        self._notifier.send("READY=1")
        try:
            self._reader.run()
            self.bed.turn()
            self._console.report(self.bed.pipeline.detection.summary())
        finally:
            self._notifier.send("STOPPING=1")
            self.bed.close()

    def stop(self) -> None:
        """Safe to call from a signal handler."""
        self._reader.stop()

    def reload(self) -> None:
        try:
            self.bed.pipeline.set_model(load_model(self._model_path))
        except InputError as error:
            log.warning("keeping the old model: %s", error)
        else:
            log.info("Now watching with the new %s", self._model_path)

    def _turn(self) -> None:
        self._notifier.feed()
        self.bed.turn()
        self.bed.serve_requests()
