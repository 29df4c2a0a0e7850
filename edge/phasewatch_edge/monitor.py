"""The monitor: samples in, alarms out."""

import functools
import math
import os
from array import array
from collections.abc import Iterable, Iterator
from typing import Any

from phasewatch_edge.engine import loader
from phasewatch_edge.engine.blocks import Arena
from phasewatch_edge.engine.model import Model, load_model
from phasewatch_edge.engine.state.change import NAMES
from phasewatch_edge.engine.state.heart.rhythm import HEART_RATE, VF_SCORE
from phasewatch_edge.engine.state.pipeline import (
    CALM,
    CONDITION_WORD,
    KERNEL_CONDITIONS,
    MISSING,
    MONITOR,
    PREPARE,
    SAMPLES,
)
from phasewatch_edge.errors import InputError
from phasewatch_edge.events import Alarm

_LONGEST_CALL = 1 << 24
# By the end of this many missing values every window has emptied; the rest need only counting.
_LONGEST_FED_GAP = 1 << 22


class Monitor:
    """Watches one stream with one model. `rate` is the stream's, by default the model's."""

    def __init__(self, model: Model | str | os.PathLike[str], *, rate: float | None = None) -> None:
        self.model = model if isinstance(model, Model) else load_model(model)
        plan = self.model._plan(rate)
        self.rate = plan.pipeline.rate
        self._pipeline = plan.pipeline
        self._width = len(plan.signal.channels)
        self._arena = Arena(plan.pipeline)
        self._counts = self._arena.view(plan.pipeline.counts)
        self._word = 0
        self._causes: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {}
        self._mode, self._trace_address = MONITOR, 0
        self._kernel = loader.load_kernel()
        self._kernel(self._arena.address, PREPARE, 0, 0, 0)
        self._single = array("d", [0.0])
        self._push_single = functools.partial(
            self._kernel, self._arena.address, MONITOR, self._single.buffer_info()[0], 1, 0
        )

    @property
    def samples(self) -> int:
        """How many samples have passed, missing ones included."""
        return int(self._counts[SAMPLES])

    @property
    def missing(self) -> int:
        return int(self._counts[MISSING])

    @property
    def heart_rate(self) -> float | None:
        """Beats a minute. None without a rhythm model, or while no beats can be counted."""
        for rhythm in self._pipeline.rhythms:
            rate: float = self._arena.view(rhythm.readings)[HEART_RATE]
            return None if math.isnan(rate) else rate
        return None

    @property
    def scores(self) -> dict[str, float]:
        """Each detector's highest score, and that of `vf`. A score above 1 raises the alarm."""
        change, found = self._pipeline.change, dict[str, float]()
        for unit, score in zip(change.units, self._arena.view(change.scores), strict=True):
            found[NAMES[unit.kind]] = max(score, found.get(NAMES[unit.kind], 0.0))
        for rhythm in self._pipeline.rhythms:
            found["vf"] = self._arena.view(rhythm.readings)[VF_SCORE]
        return found

    @property
    def _is_calm(self) -> bool:
        """Whether nothing can be raised or cleared within the next `CALM_SECONDS` of signal."""
        return bool(self._counts[CALM])

    def push(self, samples: float | Iterable[Any] | None) -> list[Alarm]:
        """Take a number, or any number of samples, flat or as rows of one value a channel.

        NaN and None are missing values. The alarms do not depend on how a stream is cut.
        """
        if type(samples) is float and self._width == 1:
            self._single[0] = samples
            return list(self._new_alarms()) if self._push_single() else []
        is_ready = type(samples) is array and samples.typecode == "d"
        values: Any = samples if is_ready else _as_doubles(samples, self._width)
        address, length = values.buffer_info()
        left, partial = divmod(length, self._width)
        if partial:
            raise InputError(
                f"got {length} values, but a sample has {self._width}; push whole samples"
            )
        alarms: list[Alarm] = []
        while left:
            count = left if left < _LONGEST_CALL else _LONGEST_CALL
            used = self._kernel(
                self._arena.address, self._mode, address, count, self._trace_address
            )
            if used:
                alarms += self._new_alarms()
                count = used
            left -= count
            address += count * self._width * values.itemsize
        return alarms

    def skip(self, count: int) -> list[Alarm]:
        """Account for samples that were lost on the way."""
        if count < 0:
            raise InputError(f"cannot skip {count} samples; give a count from 0")
        fed = min(count, max(_LONGEST_FED_GAP // self._width, self._pipeline.patience))
        alarms: list[Alarm] = []
        for start in range(0, fed, 1024):
            alarms += self.push(array("d", [math.nan]) * (min(1024, fed - start) * self._width))
        self._counts[SAMPLES] += count - fed
        self._counts[MISSING] += count - fed
        return alarms

    def _drift_correction(self, channel: int) -> tuple[float, float]:
        """The offset and the factor that the kernel now applies to a channel's working frames."""
        for drift in self._pipeline.change.drifts[channel : channel + 1]:
            return self._arena.read_float(drift, "offset"), self._arena.read_float(drift, "factor")
        return 0.0, 1.0

    def _new_alarms(self) -> Iterator[Alarm]:
        word, sample = int(self._counts[CONDITION_WORD]), self.samples - 1
        flipped, self._word = word ^ self._word, word
        for bit, condition in enumerate(KERNEL_CONDITIONS):
            if flipped >> bit & 1:
                raised = word >> bit & 1
                if raised:
                    self._causes[condition] = self._find_causes(condition)
                yield Alarm(
                    "raised" if raised else "cleared",
                    condition,
                    sample,
                    sample / self.rate,
                    *self._causes[condition],
                )

    def _find_causes(self, condition: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The detectors and the channels behind a condition that has just begun."""
        change, view = self._pipeline.change, self._arena.view
        channels: set[int] = set()
        if condition in ("vf", "asystole", "lead_off"):
            if condition == "lead_off":
                stuck = enumerate(view(self._pipeline.quality.stuck))
                channels = {channel for channel, flag in stuck if flag}
            channels = channels or {rhythm.channel for rhythm in self._pipeline.rhythms}
            involved = [False] * len(change.units)
        elif condition == "changed":
            involved = [score > 1 for score in view(change.scores)]
        else:
            gaps = enumerate(view(self._pipeline.gaps))
            channels = {channel for channel, gap in gaps if gap == self._pipeline.patience}
            involved = [blind and not channels for blind in view(change.blind_units)]
        units = [unit for unit, flag in zip(change.units, involved, strict=True) if flag]
        channels.update(channel for unit in units for channel in unit.channels)
        return (
            tuple(dict.fromkeys(NAMES[unit.kind] for unit in units)),
            tuple(self.model.signal.channels[channel].name for channel in sorted(channels)),
        )


def _as_doubles(samples: Any, width: int) -> "array[float]":
    if isinstance(samples, str | bytes | bytearray):
        raise InputError("samples must be numbers, not text or bytes; decode them first")
    shape = getattr(samples, "shape", ())
    if len(shape) > 1 and tuple(shape[1:]) != (width,):
        raise InputError(f"got samples of shape {shape}, but the model takes {width} a row")
    if shape and getattr(samples, "dtype", None) == "float64" and hasattr(samples, "tobytes"):
        return array("d", samples.tobytes())
    values = array("d")
    for item in samples if _is_row(samples) else (samples,):
        row = list(item) if _is_row(item) else [item]
        if _is_row(item) and len(row) != width:
            raise InputError(f"got a row of {len(row)} values, but the model takes {width}")
        try:
            values.extend(math.nan if value is None else value for value in row)
        except (TypeError, OverflowError):
            raise InputError(f"samples must be numbers or None, not {item!r:.40}") from None
    return values


def _is_row(item: object) -> bool:
    return isinstance(item, Iterable) and getattr(item, "ndim", 1) > 0
