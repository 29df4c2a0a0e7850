"""The last stage of `record`: timed samples to a file."""

import logging
import math
from collections.abc import Sequence

from phasewatch_edge.channels import Channel, is_named, select, signal_columns
from phasewatch_edge.errors import InputError
from phasewatch_edge.link.csv_file import CsvFile
from phasewatch_edge.link.messages import Fault, Message
from phasewatch_edge.link.quality.resolution import ResolutionCheck
from phasewatch_edge.link.wire.messages import Gap, Layout, LeadOff, Samples

log = logging.getLogger(__name__)


class Recorder:
    """The recording begins with its first real sample."""

    def __init__(
        self,
        file: CsvFile,
        choices: Sequence[str | int] = (),
        seconds: float = math.inf,
        hold: float | None = None,
    ) -> None:
        self._file, self._choices, self._seconds, self._hold = file, choices, seconds, hold
        self._channels: tuple[Channel, ...] = ()
        self._columns: Sequence[int] = ()
        self._layout, self._rate, self._trouble = Layout(()), 1.0, ""

    @property
    def is_done(self) -> bool:
        return self._room() <= 0

    def take(self, message: Message) -> None:
        if isinstance(message, Layout):
            self._take_layout(message)
        elif isinstance(message, Samples) and self._columns:
            self._write(message)
        elif isinstance(message, Gap) and self._file.samples:
            self._file.skip(int(min(message.count, self._room())))
        if isinstance(message, LeadOff):
            self._say("an electrode is off")
        elif message == Fault("link", True) and self._file.samples:
            self._say("no samples are arriving")

    def summarise(self) -> None:
        file = self._file
        if not file.samples:
            raise InputError("no samples came, so nothing is saved; check SOURCE and --protocol")
        seconds = file.samples / self._rate
        log.info("Saved %.1f s to %s; %d samples are missing.", seconds, file.path, file.missing)

    def _take_layout(self, layout: Layout) -> None:
        offered, before, rate = layout.channels, self._layout.channels, layout.rate or self._rate
        if not self._file.samples:
            self._columns = self._choose(layout)
            self._channels = tuple(offered[column] for column in self._columns)
        elif offered != before or rate != self._rate:
            self._columns = self._find_again(offered, rate)
        self._layout, self._rate = layout, rate
        left_out = [one for one in offered if one not in before and one not in self._channels]
        if left_out and not self._choices:
            names = ", ".join(repr(one.name) for one in left_out)
            why = "came after the recording began" if self._file.samples else "are no signals"
            log.warning("left out, since they %s: %s; --channel takes them", why, names)

    def _choose(self, layout: Layout) -> Sequence[int]:
        try:
            chosen = select(layout.channels, layout.renumbered(self._choices))
        except InputError as error:
            if not layout.may_grow:
                raise
            log.warning("%s (still waiting)", error)
            return ()
        return chosen or signal_columns(layout.channels)

    def _find_again(self, offered: tuple[Channel, ...], rate: float) -> Sequence[int]:
        """Named channels may move, and others may join them."""
        is_found = all(is_named(one) and offered.count(one) == 1 for one in self._channels)
        if not is_found or rate != self._rate:
            self.summarise()
            raise InputError("the source's channels or rate changed; record to a new file")
        return [offered.index(one) for one in self._channels]

    def _write(self, samples: Samples) -> None:
        if not self._file.samples:
            hold = self._hold if self._layout.may_grow else 0
            self._resolution = ResolutionCheck(self._channels, self._rate, is_held=bool(hold))
            self._file.begin(self._channels, self._rate, hold)
            log.info("Recording at %g Hz; Ctrl-C ends it.", self._rate)
        self._trouble, width = "", len(self._layout.channels)
        for at in range(0, int(min(len(samples.values), self._room() * width)), width):
            sample = [samples.values[at + column] for column in self._columns]
            self._resolution.take(sample)
            self._file.write(sample)

    def _room(self) -> float:
        return max(1.0, round(self._seconds * self._rate, 0)) - self._file.samples

    def _say(self, trouble: str) -> None:
        if trouble != self._trouble:
            self._trouble = trouble
            log.warning("%s; a baseline with gaps teaches less", trouble)
