"""Matches a source's layout to a model, and builds the runner for the two."""

from array import array
from collections.abc import Callable, Sequence
from operator import itemgetter

from phasewatch_edge.channels import Channel, Match, is_named, match
from phasewatch_edge.engine.model import Model
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.limits import HeartRateLimits
from phasewatch_edge.link.wire.messages import Layout


class Matcher:
    """Holds the options that every runner gets."""

    def __init__(
        self,
        choices: Sequence[str | int],
        limits: HeartRateLimits | None,
        relearn_after: float | None,
    ) -> None:
        self.choices, self.limits, self.relearn_after = choices, limits, relearn_after

    def runner_for(
        self, model: Model, layout: Layout | None, rate: float | None, old: Runner | None = None
    ) -> tuple[Runner, Match | None]:
        """Keeps the `old` runner if it suits. Raises InputError if nothing does."""
        found = (
            match(model.signal, layout.channels, layout.renumbered(self.choices))
            if layout
            else None
        )
        auxiliary = found.auxiliary if found else ()
        if old and (old.rate, old.auxiliary) == (rate, auxiliary):
            return old, found
        runner = Runner(
            model, rate, auxiliary=auxiliary, limits=self.limits, relearn_after=self.relearn_after
        )
        return runner, found


def as_named_by_source(runner: Runner, layout: Layout, found: Match) -> tuple[Channel, ...]:
    """The runner's channels, with a unit only where it is known to be true of their values."""
    offered, signal = [layout.channels[column] for column in found.columns], runner.model.signal
    if not signal.any_ecg:
        return runner.channels
    (first, *others), own = offered, signal.channels[0]
    name = first.name if is_named(first) else own.name
    return Channel(name, own.unit if found.factors[0] != 1 else first.unit), *others


def chooser(width: int, found: Match) -> "Callable[[array[float]], array[float]]":
    """From a source's values to the model's channels, in its order and units, and the auxiliary."""
    if found.factors == (1,):
        return itemgetter(slice(found.columns[0], None, width))
    return lambda values: _choose(values, width, found)


def _choose(values: "array[float]", width: int, found: Match) -> "array[float]":
    kept = len(found.columns)
    chosen = array("d", bytes(8 * kept * (len(values) // width)))
    for place, (column, factor) in enumerate(zip(found.columns, found.factors, strict=True)):
        channel = values[column::width]
        chosen[place::kept] = channel if factor == 1 else array("d", [v * factor for v in channel])
    return chosen
