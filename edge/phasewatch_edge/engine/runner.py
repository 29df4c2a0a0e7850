"""Owns one stream's state, and makes every call to the kernel."""

import functools
import math
from array import array
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from phasewatch_edge.channels import Channel
from phasewatch_edge.engine import loader
from phasewatch_edge.engine.arena import Arena
from phasewatch_edge.engine.attribution import (
    Attribution,
    attribute_change,
    attribute_condition,
    out_of_range,
)
from phasewatch_edge.engine.departures import departures, with_outliers
from phasewatch_edge.engine.fields import Fields
from phasewatch_edge.engine.model import Model
from phasewatch_edge.engine.relearning import Relearner
from phasewatch_edge.engine.spectra import decibels, normal_spectra, spectrum_units
from phasewatch_edge.engine.state.change import NAMES
from phasewatch_edge.engine.state.heart.finder import RATE as BEAT_RATE
from phasewatch_edge.engine.state.heart.lead import DEAD_MISSES
from phasewatch_edge.engine.state.heart.rhythm import HEART_RATE, VF_SCORE
from phasewatch_edge.engine.state.pipeline import (
    CHANGED,
    CONDITION_WORD,
    KERNEL_CONDITIONS,
    MEASURE,
    MISSING,
    MONITOR,
    PREPARE,
    RENEWED,
    SAMPLES,
    TRACE_LENGTH,
    load_plan,
)
from phasewatch_edge.errors import InputError
from phasewatch_edge.events import Alarm, with_takeovers
from phasewatch_edge.limits import HeartRateLimits, check_heart_rate_limits

_LONGEST_CALL = 1 << 24
# By the end of this many missing values every window has emptied; the rest need only counting.
_LONGEST_FED_GAP = 1 << 22


class Runner:
    """Runs one model on one stream. `Monitor` is its public face.

    `auxiliary` are further ECG leads and pulse channels, which follow the model's in each sample.
    `relearn_after` is the seconds of `changed` after which it learns a new normal by itself.
    `af` can turn that condition off.
    """

    def __init__(
        self,
        model: Model,
        rate: float | None = None,
        *,
        auxiliary: Sequence[Channel] = (),
        limits: HeartRateLimits | None = None,
        relearn_after: float | None = None,
        af: bool = True,
    ) -> None:
        plan = load_plan(Fields(model.content), rate, auxiliary, limits, af)
        self.watches_af = plan.signal.has_af
        self.model, self.auxiliary = model, tuple(auxiliary)
        self.channels = (*plan.signal.channels, *auxiliary)
        self.pipeline = plan.pipeline  # As loaded. The live values are in the arena.
        self.rate = plan.pipeline.rate
        self.width = len(self.channels)
        self.normal_spectra = normal_spectra(
            self.pipeline.change, model.content["front_end"]["rate"]
        )
        self.arena = Arena(plan.pipeline)
        self._counts: memoryview[int] = self.arena.view(plan.pipeline.counts)
        self._word = 0
        self._attributions: dict[str, Attribution] = {}
        self._usual = plan.usual
        self.relearner = Relearner(plan, self.arena, relearn_after)
        self._kernel = loader.load_kernel()
        self._kernel(self.arena.address, PREPARE, 0, 0, 0)
        # The fast path, with no Python call: fill `sample`, and if `step()`, take `new_alarms()`.
        self.sample = array("d", [0.0]) * self.width
        self.step = functools.partial(
            self._kernel, self.arena.address, MONITOR, self.sample.buffer_info()[0], 1, 0
        )

    @property
    def samples(self) -> int:
        return self._counts[SAMPLES]

    @property
    def missing(self) -> int:
        return self._counts[MISSING]

    @property
    def heart_rate(self) -> float | None:
        for rhythm in self.pipeline.rhythms:
            rate: float = self.arena.view(rhythm.readings)[HEART_RATE]
            return None if math.isnan(rate) else rate
        return None

    @property
    def heart_rate_source(self) -> Literal["ecg", "pulse"] | None:
        if self.heart_rate is None:
            return None
        rules = self.pipeline.rhythms[0].rules
        return "pulse" if self.arena.read_float(rules, "rate_is_from_pulse") else "ecg"

    @property
    def heart_rate_limits(self) -> HeartRateLimits | None:
        for rules in (rhythm.rules for rhythm in self.pipeline.rhythms):
            return rules.lowest_rate, rules.highest_rate
        return None

    def set_heart_rate_limits(self, limits: HeartRateLimits) -> None:
        low, high = check_heart_rate_limits(limits)
        for rules in (rhythm.rules for rhythm in self.pipeline.rhythms):
            rules.lowest_rate, rules.highest_rate = low, high
            self.arena.write_float(rules, "lowest_rate", low)
            self.arena.write_float(rules, "highest_rate", high)

    def beats(self) -> list[tuple[float, bool]]:
        """For each recent beat, its age in seconds and whether it was ventricular."""
        read = self.arena.read_float
        return [
            ((read(rhythm, "now") - time) / BEAT_RATE, read(beat, "ventricular") > 0)
            for rhythm in self.pipeline.rhythms
            for beat in rhythm.beats.ring
            if (time := read(beat, "time")) >= 0
        ]

    def dead_channels(self) -> list[int]:
        """The ECG leads and pulses that are missing or stuck, or miss the beats of another lead."""
        pipeline, arena = self.pipeline, self.arena
        stuck, gaps = arena.view(pipeline.quality.stuck), arena.view(pipeline.gaps)
        missed: dict[int, float] = {}
        for rhythm in pipeline.rhythms:
            missed |= {lead.channel: arena.read_float(lead, "misses") for lead in rhythm.leads}
            missed |= {pulse.channel: 0.0 for pulse in rhythm.pulses}
        return [
            channel
            for channel, beats in missed.items()
            if stuck[channel] or gaps[channel] == pipeline.gap_timeout or beats >= DEAD_MISSES
        ]

    @property
    def scores(self) -> dict[str, float]:
        change, found = self.pipeline.change, dict[str, float]()
        for unit, score in zip(change.units, self.arena.view(change.scores), strict=True):
            found[NAMES[unit.kind]] = max(score, found.get(NAMES[unit.kind], 0.0))
        if change.units:
            found["changed"] = self.arena.read_float(change.decision, "severity")
        for rhythm in self.pipeline.rhythms:
            found["vf"] = self.arena.view(rhythm.readings)[VF_SCORE]
        return found

    def spectra(self) -> dict[int, list[float]]:
        """For each channel that `spectrum` watches, the power of each band in decibels."""
        return {
            unit.channels[0]: decibels(own.bands, self.arena.view(own.bands.smoothed))
            for unit, own in spectrum_units(self.pipeline.change)
        }

    def drift_correction(self, channel: int) -> tuple[float, float]:
        """The offset and the factor that the kernel now applies to a channel's working frames."""
        for drift in self.pipeline.change.drifts[channel : channel + 1]:
            return self.arena.read_float(drift, "offset"), self.arena.read_float(drift, "factor")
        return 0.0, 1.0

    def features(self, span: int) -> list[float]:
        """The profile's features over the last `span` working frames."""
        self._kernel(self.arena.address, MEASURE, 0, span, 0)
        return list(self.arena.view(self.pipeline.change.profile.features))

    def take_energy(self, channel: int) -> float:
        """A channel's filtered samples since the last call, squared and summed.

        A sample of the baseline's size adds 1. A model without detectors filters nothing.
        """
        front = self.pipeline.change.front
        energies = self.arena.view(front.energies)
        energy: float = energies[channel]
        energies[channel] = 0.0
        return energy / front.channels[channel].scale ** 2

    def push(self, values: "array[float]", mode: int = MONITOR, trace: int = 0) -> list[Alarm]:
        """Take doubles, one a channel for each sample."""
        address, length = values.buffer_info()
        left, partial = divmod(length, self.width)
        if partial:
            raise InputError(
                f"got {length} values, but a sample has {self.width}; push whole samples"
            )
        alarms: list[Alarm] = []
        while left:
            count = left if left < _LONGEST_CALL else _LONGEST_CALL
            used = self._kernel(self.arena.address, mode, address, count, trace)
            if used:
                alarms += self.new_alarms()
                count = used
            left -= count
            address += count * self.width * values.itemsize
        return alarms

    def push_traced(self, values: "array[float]", mode: int, trace: int) -> tuple[int, list[Alarm]]:
        """Also gives how many doubles were written at the address `trace`, which must have room."""
        self._counts[TRACE_LENGTH] = 0
        alarms = self.push(values, mode, trace)
        return self._counts[TRACE_LENGTH], alarms

    def skip(self, count: int) -> list[Alarm]:
        if count < 0:
            raise InputError(f"cannot skip {count} samples; give a count from 0")
        fed = min(count, max(_LONGEST_FED_GAP // self.width, self.pipeline.gap_timeout))
        alarms: list[Alarm] = []
        for start in range(0, fed, 1024):
            alarms += self.push(array("d", [math.nan]) * (min(1024, fed - start) * self.width))
        self._counts[SAMPLES] += count - fed
        self._counts[MISSING] += count - fed
        return alarms

    def new_alarms(self) -> list[Alarm]:
        """The conditions that changed at the sample where the kernel stopped."""
        word = self._counts[CONDITION_WORD]
        flipped, self._word = word ^ self._word, word
        alarms = [
            self._event(condition, "raised" if word >> bit & 1 else "cleared")
            for bit, condition in enumerate(KERNEL_CONDITIONS)
            if flipped >> bit & 1
        ]
        if flipped & RENEWED and word & ~flipped & CHANGED:
            alarms.append(replace(self._event("changed", "cleared"), replaced_by="changed"))
            alarms.append(self._event("changed", "raised"))
        self.relearner.follow()
        return with_takeovers(alarms)

    def _event(self, condition: str, state: Literal["raised", "cleared"]) -> Alarm:
        if state == "raised":
            self._attributions[condition] = self._attribute(condition)
        sample, fields = self.samples - 1, self._attributions[condition]._asdict()
        if condition == "changed":
            peak = "peak" if state == "raised" else "last_peak"
            fields["severity"] = round(
                self.arena.read_float(self.pipeline.change.decision, peak), 2
            )
        return Alarm(state, condition, sample, sample / self.rate, **fields)

    def _attribute(self, condition: str) -> Attribution:
        if condition != "changed":
            return attribute_condition(condition, self.pipeline, self.arena, self.channels)
        learned = [state.bands for state in self.relearner.states]
        drifts = [self.drift_correction(one) for one in range(len(self.model.signal.channels))]
        front = self.model.content["front_end"]
        has_level, rate = not front["highpass"], front["rate"]
        found = departures(self.features, self._usual.bands, learned, drifts, has_level=has_level)
        found = with_outliers(found, self.features, out_of_range(self.pipeline.change, self.arena))
        return attribute_change(self.pipeline.change, self.arena, self.channels, found, rate)
