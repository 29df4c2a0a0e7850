"""Maps a source's channels to a model's, and builds the runner for the two."""

import logging
import math
from array import array
from collections.abc import Sequence

from phasewatch_edge.channels import Channel, is_named
from phasewatch_edge.channels.matching import Match, match
from phasewatch_edge.engine.model import Model
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.errors import InputError
from phasewatch_edge.limits import HeartRateLimits
from phasewatch_edge.link.messages import Fault, Message, Notice, Send, Setup
from phasewatch_edge.link.wire.messages import Gap, Layout, Samples

log = logging.getLogger(__name__)


class Mapping:
    """Turns each layout into a `Setup`. One that does not fit is a fault, and its samples gaps.

    If it `may_refuse`, a first layout that does not fit raises InputError instead.
    """

    def __init__(
        self,
        send: Send,
        runner: Runner,
        choices: Sequence[str | int],
        limits: HeartRateLimits | None,
        relearn_after: float | None,
        *,
        af: bool,
        may_refuse: bool,
    ) -> None:
        self._send, self._runner, self._choices = send, runner, choices
        self.limits, self._relearn_after, self._may_refuse = limits, relearn_after, may_refuse
        self._af, self._layout, self._misfit = af, Layout(()), ""
        self._match: Match | None = None

    def take(self, message: Message) -> None:
        if isinstance(message, Samples) and self._match:
            width, found = len(self._layout.channels), self._match
            is_same = width == 1 and found.factors == (1,)
            self._send(message if is_same else Samples(_mapped(message.values, width, found)))
        elif isinstance(message, Samples):
            seconds = self._layout.count(message) / (self._layout.rate or self._runner.rate)
            self._send(Gap(round(seconds * self._runner.rate)))
        elif isinstance(message, Layout):
            self._take_layout(message)
        else:
            self._send(message)

    def set_model(self, model: Model, rate: float | None, past: Sequence[float]) -> None:
        """Raises InputError, and keeps the old one, if the source does not fit it.

        `past` is the latest of what this stage has sent on.
        """
        found = self._find(model) if self._layout.channels else None
        past = _remapped(past, self._match, found) if self._match and found else ()
        self._set_up(model, rate, found, past=past)

    def restart(self) -> None:
        self._set_up(self._runner.model, self._runner.rate, self._match)

    def _take_layout(self, layout: Layout) -> None:
        is_first, self._layout, runner = not self._layout.channels, layout, self._runner
        try:
            found = self._find(runner.model)
            suits = (runner.rate, runner.auxiliary) == (layout.rate, found.auxiliary)
            self._set_up(runner.model, layout.rate, found, runner if suits else None)
        except InputError as error:
            if is_first and self._may_refuse and not layout.may_grow:
                raise
            self._match = None
            self._say(f"the source does not fit the model, and is not being watched: {error}")

    def _find(self, model: Model) -> Match:
        layout = self._layout
        choices = layout.renumbered(self._choices)
        return match(model.signal, layout.channels, choices, by_position=not layout.has_topics)

    def _set_up(
        self,
        model: Model,
        rate: float | None,
        found: Match | None,
        kept: Runner | None = None,
        past: Sequence[float] = (),
    ) -> None:
        auxiliary, after = found.auxiliary if found else (), self._relearn_after
        runner = kept or Runner(
            model, rate, auxiliary=auxiliary, limits=self.limits, relearn_after=after, af=self._af
        )
        for warning in found.warnings if found and found != self._match else ():
            log.warning("%s", warning)
        self._runner, self._match = runner, found
        self._send(Setup(runner, self._as_sent(found) if found else runner.channels, past))
        if found:
            self._say("")

    def _as_sent(self, found: Match) -> tuple[Channel, ...]:
        """The runner's channels, each with the unit that is true of its values."""
        any_ecg, channels = self._runner.model.signal.any_ecg, []
        for own, at, factor in zip(
            self._runner.channels, found.columns, found.factors, strict=True
        ):
            sent = self._layout.channels[at]
            unit = sent.unit if factor == 1 and (sent.unit or any_ecg) else own.unit
            channels.append(Channel(sent.name if any_ecg and is_named(sent) else own.name, unit))
        return tuple(channels)

    def _say(self, misfit: str) -> None:
        if misfit != self._misfit:
            self._misfit = misfit
            if misfit:
                log.warning("%s", misfit)
            self._send(Notice("misfit", misfit))
            self._send(Fault("misfit", bool(misfit)))


def _mapped(values: "array[float]", width: int, found: Match) -> "array[float]":
    kept = len(found.columns)
    chosen = array("d", bytes(8 * kept * (len(values) // width)))
    for place, (column, factor) in enumerate(zip(found.columns, found.factors, strict=True)):
        channel = values[column::width]
        chosen[place::kept] = channel if factor == 1 else array("d", [v * factor for v in channel])
    return chosen


def _remapped(past: Sequence[float], old: Match, new: Match) -> Sequence[float]:
    """None of it, if one of the new model's own channels was not kept."""
    own, width = len(new.columns) - len(new.auxiliary), len(new.columns)
    if not set(new.columns[:own]) <= set(old.columns):
        return ()
    values = array("d", [math.nan]) * (len(past) // len(old.columns) * width)
    for place, (column, factor) in enumerate(zip(new.columns, new.factors, strict=True)):
        if column in old.columns:
            at = old.columns.index(column)
            scale = factor / old.factors[at]
            values[place::width] = array("d", [v * scale for v in past[at :: len(old.columns)]])
    return values
