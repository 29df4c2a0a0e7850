"""The last stage of `record`: timed samples to a file."""

import logging
import math
from collections.abc import Sequence

from phasewatch_edge.channels import select
from phasewatch_edge.errors import InputError
from phasewatch_edge.link.csv_file import CsvFile
from phasewatch_edge.link.messages import Fault, Message
from phasewatch_edge.link.quality.resolution import ResolutionCheck
from phasewatch_edge.link.wire.messages import Gap, Layout, LeadOff, Samples

log = logging.getLogger(__name__)


class Recorder:
    """The recording begins with its first real sample."""

    def __init__(
        self, file: CsvFile, choices: Sequence[str | int] = (), seconds: float = math.inf
    ) -> None:
        self._file, self._choices, self._seconds = file, choices, seconds
        self._layout, self._rate, self._trouble = Layout(()), 1.0, ""

    @property
    def is_done(self) -> bool:
        return self._room() <= 0

    def take(self, message: Message) -> None:
        if isinstance(message, Layout):
            self._take_layout(message)
        elif isinstance(message, Samples):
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
        is_same = (layout.channels, layout.rate) == (self._layout.channels, self._rate)
        if self._file.samples and not is_same:
            self.summarise()
            raise InputError("the source's channels or rate changed; record to a new file")
        chosen = select(layout.channels, layout.renumbered(self._choices))
        self._layout, self._columns = layout, chosen or range(len(layout.channels))
        self._rate = layout.rate or self._rate

    def _write(self, samples: Samples) -> None:
        if not self._file.samples:
            channels = [self._layout.channels[column] for column in self._columns]
            self._resolution = ResolutionCheck(channels, self._rate)
            self._file.begin(channels, self._rate)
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
