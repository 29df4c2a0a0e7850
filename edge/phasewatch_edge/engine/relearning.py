"""Begins and ends relearning, and turns the statistics that it collects into a learned state."""

import math
from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from phasewatch_edge.engine.arena import Arena
from phasewatch_edge.engine.bands import bands_of
from phasewatch_edge.engine.blocks import Floats
from phasewatch_edge.engine.state.change.charts import Chart
from phasewatch_edge.engine.state.change.limits import Limit
from phasewatch_edge.engine.state.change.profile import FEATURES, LEVEL, Bands
from phasewatch_edge.engine.state.change.relearning import (
    CURRENT,
    LEARNED,
    LEFT,
    MAX_LEARNED_STATES,
    RELEARN_AFTER,
    ROWS,
)
from phasewatch_edge.engine.state.pipeline import (
    CONDITION_WORD,
    KERNEL_CONDITIONS,
    RELEARN_DUE,
    RELEARN_OVER,
    SAMPLES,
    Plan,
)
from phasewatch_edge.errors import InputError
from phasewatch_edge.events import Relearning, forbids_relearning

# In a learned state, a limit or a plain threshold lies this many times above the highest seen,
# and a CUSUM drains by this many times the evidence that the state adds.
_PEAK_MARGIN = 1.5
_MEAN_MARGIN = 2.0
# A size or a pattern this near to the middle of the baseline's band has not moved.
_UNMOVED = 0.25


@dataclass(frozen=True)
class LearnedState:
    """The bands that recognise a state, and the extra slack of each chart and limit in it."""

    bands: Bands
    allowances: Sequence[float]


class Relearner:
    """`listener` gets each event. `after` is the seconds of `changed` that begin relearning."""

    def __init__(self, plan: Plan, arena: Arena, after: float | None) -> None:
        pipeline, change = plan.pipeline, plan.pipeline.change
        self.listener: Callable[[Relearning], None] = lambda _: None
        self.states: tuple[LearnedState, ...] = ()
        self._block, self._view, self._baseline = change.relearning, arena.view, plan.usual.bands[0]
        self._charts: list[Chart | Limit] = []
        for unit in change.units:
            self._charts += [*unit.charts, *unit.limits]
        self._counts = arena.view(change.relearning.counts)
        self._stream = arena.view(pipeline.counts)
        self._rate, self._step_seconds = pipeline.rate, change.front.stride / pipeline.rate
        self._elsewhere: Sequence[str] = ()
        if after is not None:
            if not self._charts:
                raise InputError("this model has no `changed` to relearn; train one on a baseline")
            self._counts[RELEARN_AFTER] = max(round(min(after / self._step_seconds, 2**62)), 1)

    @property
    def seconds_left(self) -> float:
        """Of the relearning under way, or 0."""
        return float(self._counts[LEFT] * self._step_seconds)

    @property
    def is_in_learned_state(self) -> bool:
        return bool(self.states and self._counts[CURRENT] >= 0)

    def refusal(self) -> str:
        """Why relearning cannot begin now, or "" if it can."""
        if not self._charts:
            return "this model has no baseline to add to"
        if condition := self._forbidding():
            return f"{condition} is on"
        return "it is under way" if self._counts[LEFT] else ""

    def begin(self, cause: str = "asked") -> bool:
        if self.refusal():
            return False
        for notes in (self._block.totals, self._block.tallies, self._block.peaks):
            self._write(notes, [0.0] * len(notes))
        self._counts[LEFT], self._counts[ROWS] = self._block.length + 1, 0
        self._tell("started", cause)
        return True

    def abandon(self, cause: str) -> bool:
        if not self._counts[LEFT]:
            return False
        self._counts[LEFT] = 0
        self._tell("abandoned", cause)
        return True

    def undo(self) -> bool:
        if self.abandon("asked"):
            return True
        if not self.states:
            return False
        self.restore(self.states[:-1])
        self._tell("undone")
        return True

    def restore(self, states: Sequence[LearnedState]) -> None:
        """Replace the learned states. Raises ValueError if they are another model's."""
        shape = (len(self._baseline.lows),) * 2 + (len(self._charts),)
        shapes = ((len(s.bands.lows), len(s.bands.highs), len(s.allowances)) for s in states)
        if len(states) > MAX_LEARNED_STATES or any(one != shape for one in shapes):
            raise ValueError("the learned states do not fit the model")
        self.states = tuple(states)
        self._write(self._block.lows, (low for one in states for low in one.bands.lows))
        self._write(self._block.highs, (high for one in states for high in one.bands.highs))
        self._write(self._block.allowances, (more for one in states for more in one.allowances))
        self._counts[LEARNED] = len(states)

    def follow(self, elsewhere: Sequence[str] | None = None) -> None:
        """Act on the kernel's conditions, and on those that are on `elsewhere`, as in a link."""
        self._elsewhere = self._elsewhere if elsewhere is None else elsewhere
        word = self._stream[CONDITION_WORD]
        if condition := self._forbidding():
            self.abandon(condition)
        elif word & RELEARN_OVER and self._counts[LEFT] == 1:
            self._finish()
        elif word & RELEARN_DUE:
            self.begin("lasting")

    def _forbidding(self) -> str:
        word = self._stream[CONDITION_WORD]
        own = (name for bit, name in enumerate(KERNEL_CONDITIONS) if word >> bit & 1)
        return next(filter(forbids_relearning, (*own, *self._elsewhere)), "")

    def _finish(self) -> None:
        block, kept = self._block, list(self.states)
        notes = zip(
            self._charts, *map(self._view, (block.totals, block.tallies, block.peaks)), strict=True
        )
        allowances = [_allowance(one, total / max(n, 1), peak) for one, total, n, peak in notes]
        if len(kept) == MAX_LEARNED_STATES:
            last_seen = list(self._view(block.last_seen))
            stalest = last_seen.index(min(last_seen))
            del kept[stalest], last_seen[stalest]
            self._write(block.last_seen, last_seen)
        self.restore([*kept, LearnedState(self._bands(), allowances)])
        self._counts[LEFT] = 0
        self._tell("finished")

    def _bands(self) -> Bands:
        """The new state's bands. A feature that has not moved keeps the baseline's band as well."""
        block, usual = self._block, self._baseline
        notes, width = self._view(block.rows), len(usual.lows)
        rows = [notes[row * width : (row + 1) * width] for row in range(self._counts[ROWS])]
        own = bands_of(rows, block.window, math.ceil(block.window / block.row_period))
        lows, highs = list(own.lows), list(own.highs)
        middles = [(low + high) / 2 for low, high in zip(lows, highs, strict=True)]
        for place, excess in enumerate(usual.excesses(middles)):
            if abs(excess) <= (1 if place % FEATURES == LEVEL else _UNMOVED) and usual.is_known(
                place
            ):
                lows[place] = min(lows[place], usual.lows[place])
                highs[place] = max(highs[place], usual.highs[place])
        return Bands(block.window, lows, highs)

    def _write(self, target: Floats, values: Iterable[float]) -> None:
        doubles = array("d", values)
        self._view(target)[: len(doubles)] = memoryview(doubles)

    def _tell(
        self, state: Literal["started", "finished", "abandoned", "undone"], cause: str = ""
    ) -> None:
        sample = max(self._stream[SAMPLES] - 1, 0)
        self.listener(Relearning(state, sample, sample / self._rate, len(self.states), cause))


def _allowance(chart: Chart | Limit, mean: float, peak: float) -> float:
    if isinstance(chart, Limit):
        # Successive values are alike, so a mean narrows more slowly than by the root of its span.
        reaches = (mean + (peak - mean) / span**0.25 for span in chart.spans)
        share = max(reach / size for reach, size in zip(reaches, chart.sizes, strict=True))
        return max(_PEAK_MARGIN * share - 1, 0.0)
    if chart.keep == 0:
        return max(_PEAK_MARGIN * peak - chart.threshold, 0.0)
    usual = chart.drain / 2 if math.isnan(chart.usual) else chart.usual
    return _MEAN_MARGIN * max(mean - usual, 0.0)
