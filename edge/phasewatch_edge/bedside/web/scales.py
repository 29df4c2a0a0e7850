"""The height of each channel's trace. It holds still, so that a flat line looks flat."""

import math

from phasewatch_edge.bedside.alarms.table import Record
from phasewatch_edge.bedside.bed import Bed
from phasewatch_edge.bedside.web.traces import read_channels
from phasewatch_edge.channels import is_pulse, volts_in

ECG_VOLTS = 3e-3
# In deviations of the baseline, or else in heights of the beats that were first seen.
_ECG_DEVIATIONS, _EEG_DEVIATIONS, _SENSOR_DEVIATIONS = 24, 14, 10
_BEAT_HEIGHTS, _BEAT_SECONDS = 2.5, 3


class Scales:
    def __init__(self, bed: Bed) -> None:
        self._bed = bed
        self._seen: dict[tuple[str, str], float] = {}

    def forget(self) -> None:
        self._seen = {}

    def follow(self) -> None:
        """A heart's channel in unknown units takes its scale from its beats, once."""
        bed, recent = self._bed, self._bed.recent
        channels = [(one.name, one.unit) for one in bed.channels]
        if len(channels) != len(recent.channels) or all(map(self._seen.get, channels)):
            return
        if bed.runner.heart_rate is not None:
            start = recent.end - round(_BEAT_SECONDS * recent.rate)
            traces = read_channels(recent, range(len(channels)), start, recent.end)
            for channel, trace in zip(channels, traces, strict=True):
                known = [value for value in trace if not math.isnan(value)] or [0.0]
                height = max(known) - min(known)
                self._seen = {channel: _BEAT_HEIGHTS * height or math.nan} | self._seen

    def scales(self) -> list[Record]:
        """`span` is null while unknown. A sensor also has the `centre` of its baseline."""
        runner, channels = self._bed.runner, self._bed.channels
        signal, front = runner.model.signal, runner.model.content["front_end"]
        deviations = [] if signal.any_ecg else front["scales"]
        scales, dead = [], runner.dead_channels()
        for place, channel in enumerate(channels):
            scale: Record = {"kind": "sensor", "span": None}
            if signal.has_rhythm:
                seen = self._seen.get((channel.name, channel.unit), math.nan)
                span = _ECG_DEVIATIONS * deviations[place] if place < len(deviations) else seen
                scale = {"kind": "pulse" if is_pulse(channel) else "ecg", "dead": place in dead}
                volts = volts_in(channel.unit)
                if scale["kind"] == "ecg" and volts:
                    span, scale["millivolt"] = ECG_VOLTS / volts, 1e-3 / volts
                scale["span"] = None if math.isnan(span) else span
            elif front["highpass"]:
                alike = [
                    size
                    for size, one in zip(deviations, channels, strict=True)
                    if one.unit == channel.unit
                ]
                scale = {"kind": "eeg", "span": _EEG_DEVIATIONS * sorted(alike)[len(alike) // 2]}
            elif place not in front.get("counters", ()):
                scale |= {
                    "span": _SENSOR_DEVIATIONS * deviations[place],
                    "centre": front["offsets"][place],
                }
            scales.append(scale)
        return scales
