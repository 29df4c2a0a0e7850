"""Makes a sample of each round of reports, for topics that are published at a steady pace."""

import math
from array import array
from dataclasses import dataclass

from phasewatch_edge.channels import Channel
from phasewatch_edge.link.messages import Send
from phasewatch_edge.link.wire.messages import Report, Samples


@dataclass
class _Latest:
    """`skipped` counts the rounds that the channel has missed, and `usual` those it tends to."""

    value: float = math.nan
    is_new: bool = False
    skipped: int = 0
    skipped_before: float = math.inf
    usual: float = 0


class Rounds:
    """A round ends when every channel has come, or one comes again. So the fastest sets the rate.

    A slower channel keeps its value until it is about twice as late as usual.
    """

    rate = None

    def __init__(self, send: Send) -> None:
        self._send = send
        self._latest: dict[Channel, _Latest] = {}

    def use(self, channels: tuple[Channel, ...]) -> None:
        self._latest = {one: self._latest.get(one) or _Latest() for one in channels}

    def take(self, report: Report, arrived_at: float) -> None:
        known = [(self._latest[channel], value) for channel, value in report.values.items()]
        if any(latest.is_new for latest, _ in known):
            self._end_round()
        for latest, value in known:
            # The shorter of two waits, so that one outage does not set the pace.
            latest.usual = min(latest.skipped, latest.skipped_before)
            is_first = math.isnan(latest.value)
            latest.skipped_before, latest.skipped = math.inf if is_first else latest.skipped, 0
            latest.value, latest.is_new = value, True
        if all(latest.is_new for latest in self._latest.values()):
            self._end_round()

    def tick(self, now: float) -> None:
        """Only reports end a round."""

    def finish(self) -> None:
        if any(latest.is_new for latest in self._latest.values()):
            self._end_round()
        self._latest = {}

    def _end_round(self) -> None:
        row = array("d")
        for latest in self._latest.values():
            latest.skipped += not latest.is_new
            latest.is_new = False
            row.append(latest.value if latest.skipped <= 1 + 2 * latest.usual else math.nan)
        self._send(Samples(row))
