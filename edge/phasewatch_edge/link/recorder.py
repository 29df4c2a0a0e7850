"""Takes a decoder's messages to a file."""

import logging
import math
import time
from collections.abc import Callable, Sequence

from phasewatch_edge.channels import select
from phasewatch_edge.errors import InputError
from phasewatch_edge.limits import timeout_seconds
from phasewatch_edge.link.counter_laps import length
from phasewatch_edge.link.csv_file import CsvFile
from phasewatch_edge.link.rate_check import RateCheck
from phasewatch_edge.link.rate_finder import believed, fastest_board
from phasewatch_edge.link.rate_meter import RateMeter, rounded
from phasewatch_edge.link.receiver import Receiver
from phasewatch_edge.link.step_check import StepCheck
from phasewatch_edge.link.wire.messages import Gap, Layout, LeadOff, Message, Samples, Start

log = logging.getLogger(__name__)

_MAX_HELD_VALUES = 2_000_000
_NO_RATE = "the source does not say its rate, and it could not be measured; give --rate"


class Recorder(Receiver):
    """The `Receiver` of `record`. If nobody states the rate, samples are held to measure it."""

    def __init__(
        self,
        file: CsvFile,
        *,
        rate: float | None = None,
        channels: Sequence[str | int] = (),
        seconds: float = math.inf,
        may_be_file: bool = False,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._file, self._given_rate, self._choices = file, rate, channels
        self._seconds, self._may_be_file, self._clock = seconds, may_be_file, clock
        self._layout: Layout | None = None
        self._rate_check: RateCheck | None = None
        self._rate = 0.0
        self._meter = RateMeter(1.0)
        self._held: list[Samples | Gap] = []
        self._held_samples = 0
        self._first_at = self._heard_at = clock()
        self._trouble = ""

    @property
    def is_done(self) -> bool:
        return bool(self._rate) and self._room() <= 0

    def handle(self, message: Message) -> None:
        if isinstance(message, Layout):
            self._take_layout(message)
        elif isinstance(message, Start):
            self._count_time_away()
        elif isinstance(message, Samples | Gap):
            if isinstance(message, LeadOff):
                self._say("an electrode is off")
                self._interrupt()
            elif isinstance(message, Samples):
                self._trouble = ""
            self._heard_at = self._clock()
            # The recording begins with its first real sample.
            if isinstance(message, Samples) or self._held or self._file.samples:
                self._take(message)

    def patience(self) -> float:
        """Until the rate is known, any silence may be the time between two samples."""
        if not self._rate or not self._layout:
            return math.inf
        return timeout_seconds(self._rate) / min(self._layout.speed, 1.0)

    def link_lost(self) -> None:
        self._interrupt()

    def check_link(self) -> bool:
        overdue = self._clock() - self._heard_at > timeout_seconds(self._rate or 1.0)
        if overdue and (self._held or self._file.samples):
            self._say("no samples are arriving")
        return overdue

    def fell_behind(self) -> None:
        self._meter.interrupt()
        if self._rate_check:
            self._rate_check.fell_behind(self._clock())

    def summarise(self) -> None:
        if self._held:
            elapsed = self._heard_at - self._first_at
            self._begin_at_measured(self._held_samples / elapsed if elapsed >= 1 else math.inf)
        file = self._file
        if not file.samples:
            raise InputError("no samples came, so nothing is saved; check SOURCE and --protocol")
        seconds = file.samples / self._rate
        log.info("Saved %.1f s to %s; %d samples are missing.", seconds, file.path, file.missing)

    def _take_layout(self, layout: Layout) -> None:
        if self._layout:
            if (layout.channels, layout.rate) != (self._layout.channels, self._layout.rate):
                self.summarise()
                raise InputError("the source's channels or rate changed; record to a new file")
            return
        self._layout = layout
        self._columns = select(layout.channels, layout.renumbered(self._choices)) or range(
            len(layout.channels)
        )
        rate = layout.rate_given(self._given_rate)
        if rate and (self._may_be_file or not layout.is_guess(self._given_rate)):
            self._begin(rate)
        elif self._may_be_file:
            raise InputError(_NO_RATE)
        else:
            self._first_at = self._clock()
            log.info("Measuring the sample rate.")

    def _begin(self, rate: float) -> None:
        assert self._layout
        self._rate = rate
        self._rate_check = RateCheck(self._layout, rate, may_be_file=self._may_be_file)
        channels = [self._layout.channels[column] for column in self._columns]
        self._step_check = StepCheck(channels, rate)
        self._file.begin(channels, rate)
        log.info("Recording at %g Hz; Ctrl-C ends it.", rate)

    def _begin_at_measured(self, rate: float) -> None:
        """Infinity stands for samples that came too fast to time."""
        assert self._layout
        if assumed := self._layout.rate:
            self._begin(believed(rate, assumed, fastest_board(self._layout, assumed)))
        elif math.isinf(rate):
            raise InputError(_NO_RATE)
        else:
            self._begin(rounded(rate))
        held, self._held = self._held, []
        for message in held:
            self._write(message)

    def _take(self, message: Samples | Gap) -> None:
        assert self._layout
        count = length(message, self._layout)
        if self._rate_check:
            self._rate_check.arrived(count, self._clock())
            self._write(message)
            return
        self._held.append(message)
        self._held_samples += count
        self._meter.arrived(count, self._clock())
        if self._meter.measured:
            self._begin_at_measured(self._meter.measured)
        elif self._held_samples * len(self._layout.channels) > _MAX_HELD_VALUES:
            self._begin_at_measured(math.inf)

    def _write(self, message: Samples | Gap) -> None:
        assert self._layout
        count, width = int(min(length(message, self._layout), self._room())), self._width()
        if isinstance(message, Gap):
            self._file.skip(count)
            return
        for at in range(0, count * width, width):
            sample = [message.values[at + column] for column in self._columns]
            self._step_check.take(sample)
            self._file.write(sample)

    def _count_time_away(self) -> None:
        self._interrupt()
        away = self._clock() - self._heard_at
        if self._file.samples:
            self._write(Gap(max(1, round(away * self._rate))))
        elif self._held:
            # Without a rate the gap has no length, so begin again.
            self._held, self._held_samples, self._first_at = [], 0, self._clock()

    def _width(self) -> int:
        return len(self._layout.channels) if self._layout else 0

    def _room(self) -> float:
        return max(1.0, round(self._seconds * self._rate, 0)) - self._file.samples

    def _interrupt(self) -> None:
        self._meter.interrupt()
        if self._rate_check:
            self._rate_check.interrupt()

    def _say(self, trouble: str) -> None:
        if trouble != self._trouble:
            self._trouble = trouble
            log.warning("%s; a baseline with gaps teaches less", trouble)
