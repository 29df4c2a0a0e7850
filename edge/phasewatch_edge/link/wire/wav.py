"""The decoder of `wav`: a WAV file as it is being written. Full scale is 1, as in a file."""

import math
import re
import struct
from array import array

from phasewatch_edge.channels import unnamed
from phasewatch_edge.limits import MAX_CHANNELS, MAX_RATE
from phasewatch_edge.link.wire.messages import Decoded, End, Layout, Samples, Start

_OPENING, _OPENING_BYTES = re.compile(rb"(?s)(?:RIFF|RF64)....WAVE"), 12
_CHUNK = struct.Struct("<4sI")
_FORMAT = struct.Struct("<HHIIH")  # encoding, channels, rate, bytes a second, bytes a sample
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_SIZES = {_PCM: (1, 2, 3, 4), _FLOAT: (4, 8)}
_LONGEST_FORMAT = 256
# A writer that cannot seek back states no length, or about the longest that the header can hold.
_OPEN_ENDED = 0x7FFF_0000


class WavDecoder:
    def __init__(self) -> None:
        self.connected(midway=False)

    @property
    def recognised(self) -> bool:
        return self._has_opened

    def connected(self, *, midway: bool) -> None:
        self._buffer, self._step = b"", self._find_opening
        self._has_opened = self._is_playing = self._is_open_ended = False
        self._layout: Layout | None = None
        self._left: float = 0  # Bytes of the chunk that is being read or skipped.
        self._refusal = ""
        self._messages: list[Decoded] = []

    def commands(self, now: float) -> bytes:
        return b""

    def feed(self, data: bytes) -> list[Decoded]:
        self._buffer += data
        while self._step():
            pass
        messages, self._messages = self._messages, []
        return messages

    def disconnected(self) -> list[Decoded]:
        return [End()] if self._is_playing else []

    def advice(self) -> str:
        if self._layout:
            return ""
        return (
            self._refusal or "no WAV header came; check --baud, and that the sender begins with one"
        )

    # Each step takes what it can from the buffer, and tells whether the next may go on.

    def _find_opening(self) -> bool:
        found = _OPENING.search(self._buffer)
        self._take(found.end() if found else max(len(self._buffer) - _OPENING_BYTES, 0))
        if found:
            self._has_opened, self._step = True, self._read_chunk
        return bool(found)

    def _read_chunk(self) -> bool:
        if len(self._buffer) < _CHUNK.size:
            return False
        kind, size = _CHUNK.unpack_from(self._buffer)
        if kind == b"fmt " and len(self._buffer) < _CHUNK.size + min(size, _LONGEST_FORMAT):
            return False
        self._take(_CHUNK.size)
        self._left, self._step = size + size % 2, self._skip_chunk
        if kind == b"fmt ":
            self._read_format(self._buffer[: min(size, _LONGEST_FORMAT)].ljust(26, b"\0"))
        elif kind == b"data" and self._layout:
            self._messages += [Start(), self._layout]
            self._is_playing, self._is_open_ended = True, not 0 < size < _OPEN_ENDED
            self._left, self._step = size or math.inf, self._read_samples
        return True

    def _skip_chunk(self) -> bool:
        self._left -= len(self._take(int(self._left)))
        self._step = self._skip_chunk if self._left else self._read_chunk
        return not self._left

    def _read_samples(self) -> bool:
        size = int(min(len(self._buffer), self._left)) // self._block * self._block
        if size:
            self._messages.append(Samples(_values(self._take(size), self._encoding, self._size)))
            self._left -= size
        if self._left >= self._block:
            return False
        if self._is_open_ended:
            self._step = self._go_past_length
        else:
            self._messages.append(End())
            self._is_playing, self._step = False, self._find_opening
        return True

    def _go_past_length(self) -> bool:
        """After 2 GB a writer either goes on, or begins a new file."""
        if len(self._buffer) < self._block + _OPENING_BYTES:
            return False
        is_new = _OPENING.search(self._buffer[: self._block + _OPENING_BYTES])
        self._left, self._step = math.inf, self._find_opening if is_new else self._read_samples
        return True

    def _read_format(self, chunk: bytes) -> None:
        encoding, width, rate, _, self._block = _FORMAT.unpack_from(chunk)
        self._encoding = chunk[24] if encoding == _EXTENSIBLE else encoding
        self._size, excess = divmod(self._block, width or 1)
        self._layout = None
        if not (0 < width <= MAX_CHANNELS and 0 < rate <= MAX_RATE):
            self._refusal = (
                f"the WAV stream has {width} channels at {rate} Hz; "
                f"send 1 to {MAX_CHANNELS}, at up to {MAX_RATE:.0f} Hz"
            )
        elif excess or self._size not in _SIZES.get(self._encoding, ()):
            self._refusal = "the WAV stream is compressed; send PCM or floating point"
        else:
            self._layout = Layout(unnamed(width), float(rate))

    def _take(self, count: int) -> bytes:
        taken, self._buffer = self._buffer[:count], self._buffer[count:]
        return taken


def _values(data: bytes, encoding: int, size: int) -> "array[float]":
    if encoding == _FLOAT:
        sent: array[float] = array("f" if size == 4 else "d", data)
        return array("d", [one if math.isfinite(one) else math.nan for one in sent])
    if size == 1:  # Only bytes are unsigned.
        return array("d", [one / 128 - 1 for one in data])
    widened = bytearray(len(data) // size * 4)
    for place in range(size):
        widened[4 - size + place :: 4] = data[place::size]
    return array("d", [one * 2.0**-31 for one in array("i", widened)])
