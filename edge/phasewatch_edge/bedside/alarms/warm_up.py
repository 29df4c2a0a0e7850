"""Follows one runner from its start: whether it can judge yet, and what it has outgrown."""

from collections.abc import Collection

from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.events import RHYTHM_CONDITIONS, UNWATCHED

_FEWEST_SECONDS, _FEWEST_STEPS = 2.0, 10
# Seconds of signal that a new runner gets to raise what the one before had raised.
_CARRY_SECONDS, _USUAL_CARRY_SECONDS = {"changed": 30.0, "no_data": 5.0}, 15.0
# A carried rhythm alarm ends only once the runner has shown a heart rate for so long.
_RECOVERY_SECONDS = 10.0
# A runner needs up to a minute of beats to find `af`. These seconds count only with a heart rate.
_AF_CARRY_SECONDS = 90.0


class WarmUp:
    def __init__(self, runner: Runner) -> None:
        """Any samples that it has had already are those that it warmed up on."""
        self.runner, self.is_ready = runner, False
        self._blind_at, self._began_at, self._beatless_at = 0, runner.samples, runner.samples
        self._asked_at, self._beating_samples = runner.samples, 0

    def follow(self, conditions: Collection[str], *, is_fed: bool) -> None:
        """Take the conditions that are on."""
        runner = self.runner
        if not is_fed or any(condition in UNWATCHED for condition in conditions):
            self._blind_at, self.is_ready = runner.samples, False
        elif not self.is_ready:
            steps = _FEWEST_STEPS * runner.pipeline.change.front.stride
            has_enough = runner.samples - self._blind_at >= max(
                steps, _FEWEST_SECONDS * runner.rate
            )
            has_rhythm = any(condition in RHYTHM_CONDITIONS for condition in conditions)
            needs_heart = runner.model.signal.has_rhythm and runner.heart_rate is None
            self.is_ready = has_enough and (has_rhythm or not needs_heart)

    def is_over(self, carried: str) -> bool:
        """Ask at every piece of signal, so that no lapse of the heart rate goes unseen."""
        runner = self.runner
        if carried == "af" and runner.watches_af:
            if runner.heart_rate is not None:
                self._beating_samples += runner.samples - self._asked_at
            self._asked_at = runner.samples
            return self._beating_samples >= _AF_CARRY_SECONDS * runner.rate
        if carried not in RHYTHM_CONDITIONS or not runner.model.signal.has_rhythm:
            seconds = _CARRY_SECONDS.get(carried, _USUAL_CARRY_SECONDS)
            return runner.samples - self._began_at >= max(seconds * runner.rate, _FEWEST_STEPS)
        if runner.heart_rate is None:
            self._beatless_at = runner.samples
        return runner.samples - self._beatless_at >= _RECOVERY_SECONDS * runner.rate
