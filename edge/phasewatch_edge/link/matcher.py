"""Matches a source's layout to a model, and builds the runner for the two."""

import logging
from array import array
from collections.abc import Sequence
from dataclasses import dataclass

from phasewatch_edge.channels import Channel, Match, match
from phasewatch_edge.engine.model import Model
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.errors import InputError
from phasewatch_edge.limits import HeartRateLimits
from phasewatch_edge.link.wire.messages import Layout

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Matcher:
    """Holds the options that every runner gets. Raises InputError if nothing suits."""

    given_rate: float | None
    choices: Sequence[str | int]
    limits: HeartRateLimits | None
    relearn_after: float | None

    def for_model(
        self, model: Model, layout: Layout | None = None, rate: float | None = None
    ) -> tuple[Runner, Match | None]:
        """`rate` is the one in use. There is no match until a layout at that rate is known."""
        found = match(model.signal, layout.channels, self.choices) if layout else None
        witnesses = found.witnesses if found else ()
        runner = self._runner(model, rate or self.given_rate, witnesses)
        is_in_step = layout and layout.rate_given(self.given_rate) in (None, runner.rate)
        return runner, found if is_in_step else None

    def for_layout(self, layout: Layout, runner: Runner, *, begun: bool) -> tuple[Runner, Match]:
        """Keeps the runner if it suits. Once real samples have `begun`, the rate cannot change."""
        found = match(runner.model.signal, layout.channels, self.choices)
        rate = layout.rate_given(self.given_rate) or runner.rate
        if (rate, found.witnesses) == (runner.rate, runner.witnesses):
            return runner, found
        if begun and rate != runner.rate:
            raise InputError(
                f"its rate went from {runner.rate:g} to {rate:g} Hz; "
                "set it back, or start the monitor again"
            )
        fresh = self._runner(runner.model, rate, found.witnesses)
        if rate != runner.rate and self.given_rate not in (None, rate):
            log.warning("the source says that its rate is %g Hz, so --rate is not used", rate)
        return fresh, found

    def _runner(self, model: Model, rate: float | None, witnesses: Sequence[Channel]) -> Runner:
        return Runner(
            model, rate, witnesses=witnesses, limits=self.limits, relearn_after=self.relearn_after
        )


def choose(values: "array[float]", width: int, found: Match) -> "array[float]":
    """The model's channels, in its order and units, and then the witnesses."""
    kept = len(found.columns)
    if found.factors == (1,):
        return values[found.columns[0] :: width]
    chosen = array("d", bytes(8 * kept * (len(values) // width)))
    for place, (column, factor) in enumerate(zip(found.columns, found.factors, strict=True)):
        channel = values[column::width]
        chosen[place::kept] = channel if factor == 1 else array("d", [v * factor for v in channel])
    return chosen
