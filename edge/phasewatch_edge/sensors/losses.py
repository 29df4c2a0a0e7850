"""Counts lost samples by a sensor's stamps, which jitter, drift, and may jump either way."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

Sample = Sequence[float]

_SLACK_SECONDS = 2.0
# After a late stamp, samples wait so long for the stamps to catch up.
_HOLD_SECONDS = 0.5
_JITTER_MEMORY_SECONDS, _LEARNING_SECONDS, _MOST_JITTER_SECONDS = 10.0, 2.0, 0.25
# Stamps that are not exact come from a computer, which may wake this late without warning.
_SCHEDULING_SECONDS, _EXACT_PERIODS = 0.02, 0.01


class Silences:
    """Samples cannot have been lost for longer than nothing came. A longer step is a clock's."""

    def __init__(self) -> None:
        self._heard_at, self._longest = math.inf, 0.0

    def heard(self, now: float) -> None:
        # What was buffered comes first, so a silence is remembered for as long as it lasted.
        silence = max(now - self._heard_at, 0.0)
        self._heard_at, self._longest = now, max(silence, self._longest - silence)

    def could_lose(self, seconds: float) -> bool:
        return seconds <= self._longest + _SLACK_SECONDS


class LostPackets:
    """For packets that are lost whole, and bear a device's exact stamp of their last sample."""

    def __init__(self, rate: float) -> None:
        self._rate, self._silences = rate, Silences()
        self._stamp, self._period = math.nan, 0.0

    def before(self, stamp: float, count: int, now: float) -> int:
        """The samples that were lost just before a packet of `count`. Times are in seconds."""
        self._silences.heard(now)
        step, self._stamp = stamp - self._stamp, stamp
        packets = step * self._rate / count
        if abs(packets - 1) < 0.05:  # The device's true rate may be a percent or two off.
            self._period += (step / count - self._period) / (16 if self._period else 1)
        if not (packets > 1.5 and self._silences.could_lose(step)):
            return 0
        return round(step / self._period) - count if self._period else round(packets - 1) * count


class Dropouts:
    """For stamps that a computer gave. A delay is a loss if it exceeds their jitter, and lasts."""

    def __init__(self, rate: float) -> None:
        self._rate, self._silences = rate, Silences()
        self._stamp, self._count, self._was_late = math.nan, 0, False
        # The largest error of a step, in periods, in this stretch of samples and in the last.
        self._jitter = [0.0, 0.0]
        # Each sample with its step's error, and the time by which a late one must be judged.
        self._held: deque[tuple[Sample, float, float | None]] = deque()

    def take(self, samples: Iterable[Sample], stamps: Sequence[float], now: float) -> None:
        if stamps:
            self._silences.heard(now)
        for sample, stamp in zip(samples, stamps, strict=True):
            error, self._stamp = (stamp - self._stamp) * self._rate - 1, stamp
            self._count += 1
            if not self._count % max(round(_JITTER_MEMORY_SECONDS * self._rate), 16):
                self._jitter = [0.0, self._jitter[0]]
            is_late = not error <= self._tolerance()  # So is the first, whose error is NaN.
            if not is_late:
                self._jitter[0] = max(self._jitter[0], abs(error))
            # Stamps that are all late show a wrong rate, which the monitor reports.
            is_suspect = is_late and not self._was_late
            is_suspect = is_suspect and self._silences.could_lose(error / self._rate)
            self._held.append((sample, error, now + _HOLD_SECONDS if is_suspect else None))
            self._was_late = is_late

    def release(self, now: float) -> Iterator[tuple[int, list[float]]]:
        """Runs of values, each after the number of samples that were lost before it."""
        lost, values = 0, list[float]()
        while self._held:
            sample, _, due = self._held[0]
            if due is not None and (delay := self._lasting_delay()) > self._tolerance():
                if now < due:
                    break
                yield lost, values
                lost, values = round(delay), []
            values += sample
            self._held.popleft()
        yield lost, values

    def _lasting_delay(self) -> float:
        errors = (error for _, error, _ in self._held)
        return min(accumulate(errors))

    def _tolerance(self) -> float:
        """In periods."""
        jitter, most = max(self._jitter), _MOST_JITTER_SECONDS * self._rate
        if self._count < _LEARNING_SECONDS * self._rate:
            return 0.5 + most
        scheduling = _SCHEDULING_SECONDS * self._rate if jitter > _EXACT_PERIODS else 0
        return 0.5 + min(1.5 * jitter + scheduling, max(most, 0.25))
