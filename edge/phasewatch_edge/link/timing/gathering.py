"""Turns reports into samples: finds which channels there are, and keeps each one's last value."""

import logging
import math
from collections import Counter

from phasewatch_edge.channels import Channel, is_named
from phasewatch_edge.limits import MAX_CHANNELS
from phasewatch_edge.link.messages import Clock, Fault, Message, Send
from phasewatch_edge.link.timing.holding import Holding
from phasewatch_edge.link.timing.rounds import Rounds
from phasewatch_edge.link.wire.messages import End, Layout, Report, Start

log = logging.getLogger(__name__)

_OPENING_SECONDS = 1.0
# A recording can take no channel once it has begun, so it waits for one to come three times.
_RECORDING_SECONDS, _RECORDING_REPORTS = 3.0, 3
_MOST_WAITING = 4096


class Gathering:
    """The first reports wait, so that channels which begin together are announced together."""

    def __init__(
        self, send: Send, clock: Clock, sampler: Holding | Rounds, *, is_recording: bool
    ) -> None:
        self._send, self._clock, self._sampler = send, clock, sampler
        self._is_recording = is_recording
        self._channels: dict[str, Channel] = {}  # By name. They outlast a connection.
        self._has_topics = self._is_open = self._is_full = False
        self._waiting: list[tuple[Report, float]] = []
        self._counts: Counter[Channel] = Counter()

    def take(self, message: Message) -> None:
        if isinstance(message, Report):
            self._take_report(message)
            return
        if isinstance(message, (Start, End, Layout)) or message == Fault("link", True):
            self.close()
        self._send(message)

    def tick(self) -> None:
        if self._waiting and self._has_waited():
            self._open()
        if self._is_open:
            self._sampler.tick(self._clock())

    def close(self) -> None:
        """Values may change unheard from now on, so none is held any longer."""
        if self._waiting:
            self._open()
        if self._is_open:
            self._sampler.finish()
        self._is_open = False

    def _take_report(self, report: Report) -> None:
        self._has_topics |= report.is_from_topic
        if self._is_open:
            if self._learn(report):
                self._announce()
            self._pass_on(report, self._clock())
        else:
            self._waiting.append((report, self._clock()))
            self._counts.update(report.values.keys())
            self.tick()

    def _has_waited(self) -> bool:
        waited = self._clock() - self._waiting[0][1]
        if self._channels or len(self._waiting) >= _MOST_WAITING:
            return True
        if self._is_recording and self._has_topics:
            return waited >= _RECORDING_SECONDS and max(self._counts.values()) >= _RECORDING_REPORTS
        return waited >= _OPENING_SECONDS

    def _open(self) -> None:
        waiting, self._waiting, self._counts = self._waiting, [], Counter()
        for report, _ in waiting:
            self._learn(report)
        if self._channels:
            self._is_open = True
            self._announce()
            for report, arrived_at in waiting:
                self._pass_on(report, arrived_at)

    def _pass_on(self, report: Report, arrived_at: float) -> None:
        """A value in another unit than its channel's is missing."""
        values = {
            known: value if known == channel else math.nan
            for channel, value in report.values.items()
            if (known := self._channels.get(channel.name))
        }
        self._sampler.take(Report(values, report.stamp), arrived_at)

    def _learn(self, report: Report) -> bool:
        """Whether it brings a new channel. One that has never had a value is none."""
        channels, values = self._channels, report.values
        new = [one for one in values if one.name not in channels and not math.isnan(values[one])]
        if not new:
            return False
        # Beside lines of bare numbers, a labelled line is a banner or a remark.
        if not is_named(new[0]):
            for name in [name for name, one in channels.items() if is_named(one)]:
                del channels[name]
        elif not all(map(is_named, channels.values())):
            return False
        room = MAX_CHANNELS - len(channels)
        if len(new) > room and not self._is_full:
            self._is_full = True
            log.warning("there are over %d channels, and later ones are left out", MAX_CHANNELS)
        channels.update((one.name, one) for one in new[:room])
        return room > 0

    def _announce(self) -> None:
        channels, rate = tuple(self._channels.values()), self._sampler.rate
        self._sampler.use(channels)
        # A grid is made by the clock, so there is no pace to check against the clock.
        speed = math.inf if rate else 1.0
        self._send(Layout(channels, rate, speed, may_grow=True, has_topics=self._has_topics))
