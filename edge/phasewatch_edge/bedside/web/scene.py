"""What the page draws for one monitor: its layout, sent once, and its newest samples."""

import math
import os
from array import array
from collections.abc import Mapping, Sequence
from typing import Any

from phasewatch_edge.bedside.alarms.table import Record
from phasewatch_edge.bedside.log.recent import Recent
from phasewatch_edge.bedside.web.traces import packed, read_channels, thin
from phasewatch_edge.channels import Channel
from phasewatch_edge.engine.fields import Fields
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.engine.state.signal.front_end import load_front_end

MOST_TRACES = 6
MOST_POINTS = 3000
_COLUMNS = 750
_SWEEP_SECONDS = 6
_SWEEP_SAMPLES = (120, 60_000)
_MOST_PORTRAIT_SAMPLES = 8192
_STORED_STATES = {"attractor": "nodes", "template": "states"}
_PLAIN_LAG = 4


class Scene:
    def __init__(self, runner: Runner, recent: Recent, channels: Sequence[Channel]) -> None:
        self.channels, model = channels, runner.model
        self.model, self.recent, self.name = model, recent, os.urandom(8).hex()
        least, most = _SWEEP_SAMPLES
        sweep = max(min(round(_SWEEP_SECONDS * recent.rate), recent.before, most), least)
        self._step = math.ceil(sweep / _COLUMNS)
        self._columns = sweep // self._step
        self._portrait = _portrait(model.content, len(model.signal.channels), recent.rate)
        self.portrait_channel: int = self._portrait["channel"]
        self._spectra = [one._asdict() for one in runner.normal_spectra]

    def layout(self) -> Record:
        return {
            "name": self.name,
            "rate": self.recent.rate,
            "channels": [{"name": one.name, "unit": one.unit} for one in self.channels],
            "has_heart_rate": bool(self.model.content.get("rhythm")),
            "lanes": MOST_TRACES,
            "step": self._step,
            "columns": self._columns,
            "portrait": self._portrait,
            "spectra": self._spectra,
        }

    def news(self, since: int, first_trace: int) -> Record:
        """Whole columns from sample `since`, or as many of the newest as fill the screen."""
        step, recent = self._step, self.recent
        stop = recent.end // step * step
        start = min(max(since // step * step, stop - self._columns * step), stop)
        shown = range(len(recent.channels))[first_trace : first_trace + MOST_TRACES]
        raw_start = max(start, stop - _MOST_PORTRAIT_SAMPLES)
        (raw,) = read_channels(recent, [self.portrait_channel], raw_start, stop)
        return {
            "start": start,
            "stop": stop,
            "lanes": [packed(thin(one, step)) for one in read_channels(recent, shown, start, stop)],
            "raw": packed(raw),
        }


def _portrait(content: Mapping[str, Any], width: int, rate: float) -> Record:
    """The stored states seen along two axes, and the front end that leads to their coordinates."""
    channel, lags, points = _stored_states(content)
    front = load_front_end(Fields(content["front_end"]), width, rate)
    design = front.channels[channel]
    return {
        "channel": channel,
        "lags": lags,
        "points": packed(points),
        "sections": [[s.b0, s.b1, s.b0, s.a1, s.a2, s.level_gain] for s in design.sections],
        "offset": design.offset,
        "scale": design.scale,
        "stride": front.stride,
        "short_gap": design.short_gap,
        "is_counter": bool(design.is_counter),
    }


def _stored_states(content: Mapping[str, Any]) -> tuple[int, list[int], list[float]]:
    for kind, field in _STORED_STATES.items():
        for detector in content["detectors"]:
            parameters = detector["parameters"]
            if detector["name"] == kind and len(lags := parameters["lags"]) > 1:
                states: array[float] = Fields(parameters).singles(field, -math.inf, math.inf)
                stride = len(lags) * math.ceil(len(states) / len(lags) / MOST_POINTS)
                pairs = zip(states[::stride], states[1::stride], strict=True)
                return detector["channels"][0], lags[:2], [one for pair in pairs for one in pair]
    return 0, [0, _PLAIN_LAG], []
