"""Joins the stages of a monitor that follow the decoder."""

from collections.abc import Sequence
from typing import NamedTuple

from phasewatch_edge.channels import Signal
from phasewatch_edge.engine.model import Model
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.errors import InputError
from phasewatch_edge.limits import HeartRateLimits
from phasewatch_edge.link.detection import Detection
from phasewatch_edge.link.mapping import Mapping
from phasewatch_edge.link.messages import Clock, Send, Setup
from phasewatch_edge.link.quality import Quality
from phasewatch_edge.link.timing import Timing


class Options(NamedTuple):
    rate: float | None = None
    channels: Sequence[str | int] = ()
    limits: HeartRateLimits | None = None
    relearn_after: float | None = None
    is_live: bool = True
    may_refuse: bool = True
    hold: float | None = None  # By default the model's; 0 for none.
    has_topics: bool = False
    af: bool = True


def hold_for(signal: Signal, given: float | None) -> float | None:
    hold = signal.hold if given is None else given
    if hold and signal.has_rhythm:
        raise InputError("an ECG that is held would read as asystole; leave out --hold")
    return hold


class Pipeline:
    """Messages go in at `timing`, and samples and findings come out through `send`."""

    def __init__(self, send: Send, clock: Clock, model: Model, options: Options) -> None:
        rate, channels, limits, relearn_after, is_live, may_refuse, hold, has_topics, af = options
        self._given_hold = hold
        runner = Runner(model, rate, limits=limits, relearn_after=relearn_after, af=af)
        self.detection = Detection(send, runner)
        quality = Quality(self.detection.take, Setup(runner, runner.channels))
        self._mapping = Mapping(
            quality.take, runner, channels, limits, relearn_after, af=af, may_refuse=may_refuse
        )
        self.timing = Timing(
            self._mapping.take,
            clock,
            given=rate,
            usual=model.signal.rate,
            is_live=is_live,
            hold=hold_for(model.signal, hold),
            has_topics=has_topics,
        )

    def set_model(self, model: Model, past: Sequence[float] = ()) -> None:
        """Raises InputError, and keeps the old one, if the source does not fit it.

        It warms up on `past`, the latest samples that were sent, and so can judge at once.
        """
        hold, holding = hold_for(model.signal, self._given_hold), self.timing.holding
        if bool(hold) != bool(holding):
            raise InputError("only one of the two models holds values; restart the monitor")
        self._mapping.set_model(model, self.timing.rate.in_use, past)
        if hold and holding:
            holding.limit = hold
        self.timing.rate.usual = model.signal.rate

    def set_limits(self, limits: HeartRateLimits) -> None:
        self.detection.runner.set_heart_rate_limits(limits)
        self._mapping.limits = limits

    def restart(self, limits: HeartRateLimits | None) -> None:
        """Forget all that was learned of the patient."""
        runner = self.detection.runner
        runner.relearner.abandon("restart")
        self.detection.learned_states.clear()
        self._mapping.limits = limits if runner.heart_rate_limits else None
        self._mapping.restart()
