"""The decoder of `text`: one sample a line, as Arduino sketches print them."""

import re
from array import array

from phasewatch_edge.limits import MAX_CHANNELS
from phasewatch_edge.link.wire.clock_column import ClockColumn
from phasewatch_edge.link.wire.joiner import Joiner
from phasewatch_edge.link.wire.lines import (
    BANNER,
    LOST,
    Line,
    Shape,
    channels_of,
    is_long_table,
    parse,
    under_heading,
    values_as,
)
from phasewatch_edge.link.wire.messages import Decoded, End, Gap, Layout, LeadOff, Samples, Start
from phasewatch_edge.link.wire.series import SeriesNamer

MAX_LINE = 16384
_MAX_HELD_LINES = 32
_SMALL_BYTES = 256
_ONE_NUMBER = Shape(1)
_LINES_TO_CHANGE_SHAPE = 5
# A board that starts with its leads off sends nothing but `!`.
_LEAD_OFF_LINES = 3
# The usual stream, one plain number a line, can be read a block at a time.
_PLAIN_LINES = re.compile(
    rb"([\r\n]*+(?:-?[0-9]{1,20}+(?:\.[0-9]{0,20}+)?[\r\n]++)+)([-.0-9]{0,42})"
)


class TextDecoder:
    """A banner can look like a sample, so lines are held until two have the same shape."""

    def __init__(self) -> None:
        self.connected(midway=False)

    @property
    def recognised(self) -> bool:
        """Whether this connection has carried enough lines to be sure that it is text."""
        return self._shape is not None or self._lead_off_lines >= _LEAD_OFF_LINES

    def connected(self, *, midway: bool) -> None:
        self._partial = b""
        self._line_is_cut = midway
        self._started = self._is_settled = self._is_long = False
        self._shape: Shape | None = None
        self._held: list[Line] = []
        self._heading: tuple[str, ...] = ()
        self._pace: tuple[float, float] | None = None
        self._rival: Shape | None = None
        self._rival_lines = self._lead_off_lines = 0
        self._messages: list[Decoded] = []
        self._series, self._joiner, self._clock_column = SeriesNamer(), Joiner(), ClockColumn()
        self.refusal = ""

    def commands(self, now: float) -> bytes:
        return b""

    def feed(self, data: bytes) -> list[Decoded]:
        if self._is_settled and (plain := _PLAIN_LINES.fullmatch(self._partial + data)):
            self._partial = plain[2]
            return [Samples(array("d", map(float, plain[1].split())))]
        # In halves, so that one odd line does not make a whole block slow.
        if len(data) > _SMALL_BYTES and self._shape in (None, _ONE_NUMBER):
            return self.feed(data[: len(data) // 2]) + self.feed(data[len(data) // 2 :])
        *lines, partial = (self._partial + data).replace(b"\r", b"\n").split(b"\n")
        self._partial = partial[: MAX_LINE + 1]
        for raw in lines:
            self._lead_off_lines += raw == b"!"
            if raw:
                self._take_raw(raw, is_cut=self._line_is_cut)
            self._line_is_cut = False
        is_plain = self._shape == self._rival == _ONE_NUMBER and self._joiner.is_idle
        self._is_settled = is_plain and not self._line_is_cut
        messages, self._messages = self._messages, []
        return self._clock_column.feed(messages)

    def disconnected(self) -> list[Decoded]:
        if self._partial:
            self._take_raw(self._partial, is_cut=True)
        self._join(self._series.flush())
        self._take_all(self._joiner.flush())
        if plain := [line.shape for line in self._held if line.shape and not line.shape.labels]:
            self._adopt(plain[-1])
        messages = self._clock_column.feed(self._messages) + self._clock_column.flush()
        return [*messages, End()] if self._started else []

    def advice(self) -> str:
        if self.recognised:
            return ""
        return (
            self.refusal or "these are not lines of numbers; check --baud, or try --protocol auto"
        )

    def _take_raw(self, raw: bytes, *, is_cut: bool) -> None:
        line = self._parse(raw, is_cut=is_cut)
        self._is_long = self._is_long or (not self._shape and is_long_table(line.heading))
        if self._is_long and not is_cut:
            line = under_heading(self._heading, raw) or line
        self._join(self._series.take(line))

    def _parse(self, raw: bytes, *, is_cut: bool) -> Line:
        line = LOST if len(raw) > MAX_LINE else parse(raw)
        if len(raw) > MAX_LINE and raw.isascii():
            self.refusal = f"a line passes the limit of {MAX_LINE} bytes; send fewer fields"
        if line.shape and line.shape.width > MAX_CHANNELS:
            self.refusal = (
                f"a line has {line.shape.width} values, over the limit of {MAX_CHANNELS} channels; "
                "send one sample a line"
            )
            return LOST
        # `512` cut to `12` is still a number, so a cut line keeps its place but not its value.
        # A JSON object shows that it is whole.
        if is_cut and not (line.shape and raw.startswith(b"{")):
            return LOST if line.shape or line.lost else BANNER
        return line

    def _join(self, lines: list[Line]) -> None:
        for line in lines:
            self._take_all(self._joiner.take(line))

    def _take_all(self, lines: list[Line]) -> None:
        for line in lines:
            self._take(line)

    def _take(self, line: Line) -> None:
        if line.pace and line.pace != self._pace:
            self._pace = line.pace
            if self._shape:
                self._adopt(self._shape)
        if self._shape is None:
            self._hold(line)
            return
        if line.shape and line.shape.is_record and not _extends(line.shape, self._shape):
            self._rival = None
        elif line.shape:
            self._rival_lines = self._rival_lines + 1 if line.shape == self._rival else 1
            self._rival = line.shape
            if line.shape != self._shape and self._rival_lines >= _LINES_TO_CHANGE_SHAPE:
                self._adopt(line.shape)
        self._read(line)

    def _hold(self, line: Line) -> None:
        self._heading = line.heading or self._heading
        if not line.shape and not line.lost:
            return
        alike = [one.shape for one in self._held if one.shape and one.shape.is_like(line.shape)]
        self._held.append(line)
        if alike:
            self._adopt(alike[0])
        while self._held and (self._held[0].lost or len(self._held) > _MAX_HELD_LINES):
            self._read(self._held.pop(0))

    def _adopt(self, shape: Shape) -> None:
        channels = channels_of(shape, self._heading)
        self._clock_column.may_be_there = not shape.is_record
        self._emit(
            Layout(channels, *self._pace, rate_is_advisory=True) if self._pace else Layout(channels)
        )
        self._shape = shape
        held, self._held = self._held, []
        for line in held:
            self._read(line)

    def _read(self, line: Line) -> None:
        values = values_as(line, self._shape)
        if values is None:
            return
        if line.shape and (line.shape == self._shape or line.shape.labels):
            self._emit_values(values)
        else:
            self._emit(LeadOff(1) if line.lead_off else Gap(1))

    def _emit_values(self, values: tuple[float, ...]) -> None:
        if self._messages and isinstance(last := self._messages[-1], Samples):
            last.values.extend(values)
        else:
            self._emit(Samples(array("d", values)))

    def _emit(self, message: Decoded) -> None:
        if not self._started:
            self._started = True
            self._messages.append(Start())
        self._messages.append(message)


def _extends(record: Shape, shape: Shape) -> bool:
    """A record may lack fields or be a status message, so it can add channels but replace none."""
    return bool(shape.labels) and set(record.labels) > set(shape.labels)
