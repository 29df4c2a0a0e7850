"""The height of each channel's lane. It holds still, so that a flat line looks flat."""

import math

from phasewatch_edge.bedside.annunciator import Record
from phasewatch_edge.bedside.desk import Desk
from phasewatch_edge.bedside.web.traces import read_channels
from phasewatch_edge.channels import is_pulse, volts_in

ECG_VOLTS = 3e-3
# In deviations of the baseline, or else in heights of the beats that were first seen.
_ECG_DEVIATIONS, _EEG_DEVIATIONS, _SENSOR_DEVIATIONS = 24, 14, 10
_BEAT_HEIGHTS, _BEAT_SECONDS = 2.5, 3


class Scales:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._seen: dict[tuple[str, str], float] = {}

    def forget(self) -> None:
        self._seen = {}

    def follow(self) -> None:
        """A heart's channel in unknown units takes its scale from its beats, once."""
        desk, recent = self._desk, self._desk.recent
        channels = [(one.name, one.unit) for one in desk.feed.channels]
        if len(channels) != len(recent.channels) or all(map(self._seen.get, channels)):
            return
        if desk.runner().heart_rate is not None:
            start = recent.end - round(_BEAT_SECONDS * recent.rate)
            lanes = read_channels(recent, range(len(channels)), start, recent.end)
            for channel, lane in zip(channels, lanes, strict=True):
                known = [value for value in lane if not math.isnan(value)] or [0.0]
                height = max(known) - min(known)
                self._seen = {channel: _BEAT_HEIGHTS * height or math.nan} | self._seen

    def lanes(self) -> list[Record]:
        """`span` is null while unknown. A sensor also has the `centre` of its baseline."""
        runner, channels = self._desk.runner(), self._desk.feed.channels
        signal, front = runner.model.signal, runner.model.content["front_end"]
        scales = [] if signal.any_ecg else front["scales"]
        lanes = []
        for place, channel in enumerate(channels):
            lane: Record = {"kind": "sensor", "span": None}
            if signal.has_rhythm:
                seen = self._seen.get((channel.name, channel.unit), math.nan)
                span = _ECG_DEVIATIONS * scales[place] if place < len(scales) else seen
                lane["kind"], volts = (
                    "pulse" if is_pulse(channel) else "ecg",
                    volts_in(channel.unit),
                )
                if lane["kind"] == "ecg" and volts:
                    span, lane["millivolt"] = ECG_VOLTS / volts, 1e-3 / volts
                lane["span"] = None if math.isnan(span) else span
            elif front["highpass"]:
                alike = [
                    size
                    for size, one in zip(scales, channels, strict=True)
                    if one.unit == channel.unit
                ]
                lane = {"kind": "eeg", "span": _EEG_DEVIATIONS * sorted(alike)[len(alike) // 2]}
            elif place not in front.get("counters", ()):
                lane |= {
                    "span": _SENSOR_DEVIATIONS * scales[place],
                    "centre": front["offsets"][place],
                }
            lanes.append(lane)
        return lanes
