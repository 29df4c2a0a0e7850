"""Warns when a signal spans so few of its converter's steps that it cannot be judged."""

import logging
import math
from collections.abc import Sequence

from phasewatch_edge.channels import Channel, is_ecg
from phasewatch_edge.engine.model import Model

log = logging.getLogger(__name__)

# Under about 12 steps a beat, `vf` begins to miss onsets: see docs/benchmarks.md.
FEWEST_FOR_ECG, FEWEST_FOR_ANY = 12, 5
_WINDOW_SECONDS, _FEWEST_SAMPLES = 5.0, 200
_MOST_NAMED = 3


class _Suspect:
    def __init__(self, name: str, fewest: int) -> None:
        self.name, self.fewest, self.coarse_windows = name, fewest, 0
        self.seen: set[float] = set()


class ResolutionCheck:
    """A channel is looked at until one window shows enough values. Later, few are a flat line."""

    def __init__(
        self,
        channels: Sequence[Channel],
        rate: float,
        model: Model | None = None,
        *,
        is_held: bool = False,
    ) -> None:
        """What a model reads the rhythm from is an ECG, whatever its name. Held values repeat."""
        lead = model.content["rhythm"]["channel"] if model and model.signal.has_rhythm else None
        is_held = is_held or bool(model and model.signal.hold)
        self.problem = ""
        self._width = len(channels)
        self._size = self._left = max(round(_WINDOW_SECONDS * rate), _FEWEST_SAMPLES) * self._width
        self._suspects = {
            at: _Suspect(one.name, FEWEST_FOR_ECG if at == lead or is_ecg(one) else FEWEST_FOR_ANY)
            for at, one in enumerate(channels)
            if not is_held
        }

    def take(self, values: Sequence[float]) -> None:
        """Whole samples, with their channels interleaved."""
        start = 0
        while self._suspects and start < len(values):
            stop = min(start + self._left, len(values))
            for at, suspect in self._suspects.items():
                if len(suspect.seen) < suspect.fewest:
                    suspect.seen.update(
                        filter(math.isfinite, values[start + at : stop : self._width])
                    )
            self._left, start = self._left - (stop - start), stop
            if not self._left:
                self._judge()

    def _judge(self) -> None:
        self._left = self._size
        self._suspects = {
            at: one for at, one in self._suspects.items() if len(one.seen) < one.fewest
        }
        for suspect in self._suspects.values():
            suspect.coarse_windows += len(suspect.seen) > 1  # One value is `lead_off`.
            suspect.seen.clear()
        names = [repr(one.name) for one in self._suspects.values() if one.coarse_windows > 1]
        problem = (
            f"{', '.join(names[:_MOST_NAMED])}{', ...' if len(names) > _MOST_NAMED else ''}: too "
            "few steps to judge, so events may be missed; raise the gain, or keep more digits"
        )
        if names and not self.problem:
            log.warning("%s", problem)
        self.problem = problem if names else ""
