"""ProtoCentral's OpenView sketches. The heart rates that they also send are left at 0."""

import struct
from collections.abc import Iterable

import numpy as np
from scipy.signal import firwin, lfilter

from phasewatch_sim.boards.base import Board, Converter, Counts
from phasewatch_sim.encoding import Floats

_LOW_PASS = firwin(161, 40, fs=125)


class _OpenView(Board):
    baud: int | None = 57600
    rate = 125.0
    inputs = 1
    banner = b""
    payload: struct.Struct

    def power_up(self) -> bytes:
        super().power_up()
        return self.banner

    def _encode(self, piece: Floats) -> bytes:
        header = b"\x0a\xfa" + struct.pack("<HB", self.payload.size, 2)
        words = self._words(self._counts(piece)[:, 0], np.isnan(piece[:, 0]).tolist())
        return b"".join(header + self.payload.pack(word) + b"\x00\x0b" for word in words)

    def _words(self, counts: Counts, are_off: list[bool]) -> Iterable[int]:
        return map(int, counts)


class Unfiltered(_OpenView):
    """No real sketch: an ADS1292R's own counts, to compare sample by sample."""

    banner = b"Initiliziation is done\r\n"
    payload = struct.Struct("<h7x")
    converter = Converter(1000 / 6.2, -32768, 32767)

    def _words(self, counts: Counts, are_off: list[bool]) -> Iterable[int]:
        return map(int, np.where(are_off, 0, counts))


class Ads1292rOfLibrary1(Unfiltered):
    """Nothing senses a loose lead, so the input goes to its rail, and the output fades to 0."""

    def power_up(self) -> bytes:
        self._last = self._level = 0
        self._history = np.zeros(len(_LOW_PASS) - 1)
        return super().power_up()

    def _words(self, counts: Counts, are_off: list[bool]) -> Iterable[int]:
        return self._low_pass([self._without_offset(count) for count in counts.tolist()])

    def _without_offset(self, count: int) -> int:
        wide = count - self._last + int(0.992 * self._level)
        self._last, self._level = count, (wide + 32768) % 65536 - 32768
        return self._level >> 2

    def _low_pass(self, values: list[int]) -> list[int]:
        filtered, self._history = lfilter(_LOW_PASS, 1, values, zi=self._history)
        return [int(value) for value in np.floor(filtered).clip(-32768, 32767)]


class Ads1292rOfLibrary2(Ads1292rOfLibrary1):
    """It sends 0 while a lead is off, and then starts its filters afresh."""

    banner = b""
    payload = struct.Struct("<h6x")
    converter = Converter(16 * 1000 / 6.2, -(2**19), 2**19 - 1)
    _is_afresh = True

    def _words(self, counts: Counts, are_off: list[bool]) -> Iterable[int]:
        for count, is_off in zip(counts.tolist(), are_off, strict=True):
            if is_off or self._is_afresh:
                self._last, self._level, self._history[:] = count, 0, 0
            self._is_afresh = is_off
            yield from self._low_pass([self._without_offset(count)])

    def _without_offset(self, count: int) -> int:
        self._level += 256 * (count - self._last) - (self._level >> 7)
        self._last = count
        return self._level >> 8


class Max30003(_OpenView):
    """Since September 2025 it sends the chip's own word, whose last 6 bits are tags."""

    rate = 122.0  # A pause of 8 ms, and its own work.
    banner = b"Max30003 read ID Success\r\nInitialising the chip ...\r\n"
    payload = struct.Struct("<i8x")
    converter = Converter(20 * 2**17 / 1000, -(2**17), 2**17 - 1)

    def _words(self, counts: Counts, are_off: list[bool]) -> Iterable[int]:
        return map(int, counts << 6 | 0b010_111)


class Max30003Before2025(Max30003):
    banner = b"Rev ID:  80\r\n" + Max30003.banner

    def _words(self, counts: Counts, are_off: list[bool]) -> Iterable[int]:
        return map(int, counts >> 2 << 16 | counts & 3)


class HealthyPi(_OpenView):
    """With no finger in its pulse sensor."""

    baud = None
    rate = 128.0
    payload = struct.Struct("<i18x")
    converter = Max30003.converter
