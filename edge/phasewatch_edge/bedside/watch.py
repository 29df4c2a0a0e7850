"""Whether the monitor is starting, watching, or in standby. It keeps no clock."""

from collections.abc import Collection

from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.events import RHYTHM_CONDITIONS, UNWATCHED

_FEWEST_SECONDS, _FEWEST_STEPS = 2.0, 10
# Standby ends once a signal has been good for so long, after it had gone.
RETURN_SECONDS = 5.0
# And after so long if it never went: whoever pressed the button has been called away.
GRACE_SECONDS = 120.0


class Watch:
    def __init__(self) -> None:
        self.is_standby = self._can_judge = self._was_lost = False
        self._runner: Runner | None = None
        self._blind_at = 0  # In that runner's samples.
        self._good_since: float | None = None

    def status(self, runner: Runner) -> str:
        is_ready = self._can_judge and runner is self._runner
        return "standby" if self.is_standby else "watching" if is_ready else "starting"

    def stand_by(self) -> None:
        self.is_standby, self._was_lost, self._good_since = True, False, None

    def follow(self, runner: Runner, conditions: Collection[str], is_fed: bool, now: float) -> bool:
        """Take the conditions that are on. Gives True if standby should now end."""
        is_lost = any(condition in UNWATCHED for condition in conditions)
        if runner is not self._runner or is_lost or not is_fed:
            self._runner, self._blind_at, self._can_judge = runner, runner.samples, False
        elif not self._can_judge:
            steps = _FEWEST_STEPS * runner.pipeline.change.front.stride
            has_enough = runner.samples - self._blind_at >= max(
                steps, _FEWEST_SECONDS * runner.rate
            )
            has_rhythm = any(condition in RHYTHM_CONDITIONS for condition in conditions)
            needs_heart = runner.model.signal.has_rhythm and runner.heart_rate is None
            self._can_judge = has_enough and (has_rhythm or not needs_heart)
        self._was_lost |= is_lost
        if not self._can_judge:
            self._good_since = None
            return False
        self._good_since = now if self._good_since is None else self._good_since
        patience = RETURN_SECONDS if self._was_lost else GRACE_SECONDS
        return self.is_standby and now - self._good_since >= patience
