"""The board's side of our own two protocols, and the list of all firmware."""

import secrets
from collections.abc import Callable

import numpy as np

from phasewatch_edge.link.wire.frames import Descriptor, Frame, Kind
from phasewatch_sim.boards.ad8232 import Ad8232
from phasewatch_sim.boards.base import Firmware, Packet, Playback
from phasewatch_sim.boards.bitalino import Bitalino
from phasewatch_sim.boards.chords import Chords
from phasewatch_sim.boards.cyton import Cyton
from phasewatch_sim.boards.olimex import Olimex
from phasewatch_sim.boards.protocentral import Protocentral
from phasewatch_sim.encoding import Floats, choose_encoding, encode

__all__ = ["FIRMWARES", "Firmware", "FramedFirmware", "Packet", "Playback", "TextFirmware"]


class FramedFirmware(Firmware):
    def __init__(self, playback: Playback) -> None:
        super().__init__(playback)
        encoding, scales = choose_encoding(playback.blocks(), len(playback.channels))
        self._descriptor = Descriptor(
            playback.rate, playback.speed, encoding, playback.channels, scales
        )
        self._description = self._descriptor.pack()
        self._latest = np.full(len(playback.channels), np.nan)

    def power_up(self) -> bytes:
        super().power_up()
        self._stream = secrets.randbits(32)
        return self._describe(0)

    def sample_lead_off(self, piece: Floats) -> bytes:
        """The protocol has no mark for it, so the signal sticks."""
        return self.sample(np.tile(self._latest, (len(piece), 1)))

    def finish(self) -> bytes:
        return Frame(Kind.END, self._stream, self.sent).pack()

    def _encode(self, piece: Floats) -> bytes:
        self._latest = piece[-1]
        payload = encode(piece, self._descriptor.encoding, self._descriptor.scales).tobytes()
        data = Frame(Kind.SAMPLES, self._stream, self.sent, payload).pack()
        sent = self.sent + len(piece)
        return data + self._describe(sent) if sent - self._described >= self.playback.rate else data

    def _describe(self, sent: int) -> bytes:
        self._described = sent
        return Frame(Kind.DESCRIPTOR, self._stream, sent, self._description).pack()


class TextFirmware(Firmware):
    def power_up(self) -> bytes:
        super().power_up()
        # A reader of a serial port trusts nothing before the first line end.
        return b"\r\n" + self._describe(0)

    def sample_lead_off(self, piece: Floats) -> bytes:
        return b"!\r\n" * len(piece)

    def _encode(self, piece: Floats) -> bytes:
        data = "".join(",".join(map(repr, sample)) + "\r\n" for sample in piece.tolist()).encode()
        sent = self.sent + len(piece)
        return data + self._describe(sent) if sent - self._described >= self.playback.rate else data

    def _describe(self, sent: int) -> bytes:
        self._described = sent
        return (
            f"# rate: {float(self.playback.rate)!r} Hz, speed: {self.playback.speed:g}\r\n".encode()
        )


FIRMWARES: dict[str, Callable[[Playback], Firmware]] = {
    "framed": FramedFirmware,
    "text": TextFirmware,
    "ad8232": Ad8232,
    "bitalino": Bitalino,
    "chords": Chords,
    "cyton": Cyton,
    "olimex": Olimex,
    "protocentral": Protocentral,
}
