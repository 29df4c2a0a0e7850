"""One running monitor: a model, a source, and whoever is told of its alarms."""

import argparse
import os

from phasewatch_edge.bedside.bed import Bed
from phasewatch_edge.bedside.console import Console
from phasewatch_edge.bedside.options import attach_outputs
from phasewatch_edge.bedside.systemd import Notifier, ServiceStatus
from phasewatch_edge.commands.link_options import Link
from phasewatch_edge.commands.model_swap import ModelSwap
from phasewatch_edge.engine.model import load_model


class Station:
    def __init__(self, arguments: argparse.Namespace) -> None:
        self._console, self._notifier = Console(arguments.json), Notifier()
        model = load_model(arguments.model)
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
        swap = ModelSwap(bed, arguments.model)
        self.reload = swap.reload
        if self._notifier.is_heard:
            log = arguments.log and os.path.abspath(arguments.log)
            status = ServiceStatus(bed, self._notifier, lambda: swap.outcome | {"log": log})
            bed.outputs.append(status)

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

    def _turn(self) -> None:
        self._notifier.feed()
        self.bed.turn()
        self.bed.serve_requests()
