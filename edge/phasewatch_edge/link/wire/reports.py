"""Lines as reports: each gives some channels' values, and says nothing of the rest."""

import math
import re
from functools import lru_cache

from phasewatch_edge.channels import Channel
from phasewatch_edge.limits import MAX_CHANNELS
from phasewatch_edge.link.wire.lines import (
    AFTER_TOPIC,
    Line,
    Shape,
    channels_of,
    in_series,
    under_heading,
)
from phasewatch_edge.link.wire.messages import Report, printable
from phasewatch_edge.link.wire.text import TextDecoder

# How Tasmota, Zigbee2MQTT, ESPHome and Shelly say that a device has gone.
_AVAILABILITY = r"(.*/)?(?:LWT|availability|status|online)"
_OFFLINE = rb'(?i)offline|false|\{ *"state" *: *"offline" *\}'


class ReportDecoder(TextDecoder):
    """A stream that states its rate is an even one, and is read as `text`."""

    @property
    def recognised(self) -> bool:
        return bool(self._heard) or super().recognised

    def connected(self, *, midway: bool) -> None:
        super().connected(midway=midway)
        self._heard: dict[str, set[Channel]] = {}  # By topic.

    def _take_raw(self, raw: bytes, *, is_cut: bool) -> None:
        name, _, payload = raw.rpartition(AFTER_TOPIC)
        topic, line = printable(name), self._parse(payload, is_cut=is_cut)
        if not topic and (self._pace or line.pace):
            super()._take_raw(raw, is_cut=is_cut)
            return
        if not (topic or is_cut):
            self._heading = self._heading or line.heading
            line = under_heading(self._heading, payload) or line
        if line.shape:
            self._report(topic, line)
        elif line.lost:
            self._withdraw([topic])
        elif (found := re.fullmatch(_AVAILABILITY, topic)) and re.fullmatch(_OFFLINE, payload):
            device = found[1] or ""
            self._withdraw([one for one in self._heard if f"{one}/".startswith(device)])

    def _report(self, topic: str, line: Line) -> None:
        # A field that repeats the topic, such as a device's name, adds nothing.
        own = line.series if line.series not in topic else ""
        series = "/".join(filter(None, (re.sub(r"/(state|value)$", "", topic), own)))
        assert line.shape
        channels = _channels(line.shape, series)
        if topic in self._heard or len(self._heard) < MAX_CHANNELS:
            known = self._heard.setdefault(topic, set())
            known.update(channels[: max(MAX_CHANNELS - len(known), 0)])
        values = dict(zip(channels, line.values, strict=True))
        self._emit(Report(values, line.stamp, is_from_topic=bool(topic)))

    def _withdraw(self, topics: list[str]) -> None:
        """What these last said no longer holds."""
        values = {one: math.nan for topic in topics for one in self._heard.get(topic, ())}
        if values:
            self._emit(Report(values))


@lru_cache(maxsize=256)
def _channels(shape: Shape, series: str) -> tuple[Channel, ...]:
    return channels_of(in_series(shape, series) if series else shape)
