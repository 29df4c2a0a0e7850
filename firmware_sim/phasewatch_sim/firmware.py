"""The board's side of our own two protocols, and the list of all firmware."""

import secrets

from phasewatch_edge.link.wire.frames import Descriptor, Frame, Kind
from phasewatch_sim.boards import ad8232, bitalino, chords, cyton, olimex, protocentral
from phasewatch_sim.boards.base import Firmware, Packet, Playback
from phasewatch_sim.encoding import Floats, choose_encoding, encode

__all__ = ["FIRMWARES", "Firmware", "FramedFirmware", "Packet", "Playback", "TextFirmware"]


class FramedFirmware(Firmware):
    def __init__(self, playback: Playback) -> None:
        super().__init__(playback)
        encoding, scales = choose_encoding(playback.blocks(), len(playback.channels))
        self._descriptor = Descriptor(
            playback.rate, playback.speed, encoding, playback.channels, scales
        ).checked()
        self._description = self._descriptor.pack()

    def power_up(self) -> bytes:
        super().power_up()
        self._stream = secrets.randbits(32)
        return self._describe(0)

    def sample_lead_off(self, piece: Floats) -> bytes:
        data = self._frame(Kind.LEAD_OFF, len(piece).to_bytes(2, "little"), len(piece))
        self.sent += len(piece)
        return data

    def finish(self) -> bytes:
        return Frame(Kind.END, self._stream, self.sent).pack()

    def _encode(self, piece: Floats) -> bytes:
        payload = encode(piece, self._descriptor.encoding, self._descriptor.scales).tobytes()
        return self._frame(Kind.SAMPLES, payload, len(piece))

    def _frame(self, kind: int, payload: bytes, samples: int) -> bytes:
        data, sent = Frame(kind, self._stream, self.sent, payload).pack(), self.sent + samples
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


# By protocol, and after a colon by version. A version is also held to its baud rate.
FIRMWARES: dict[str, type[Firmware]] = {
    "framed": FramedFirmware,
    "text": TextFirmware,
    "ad8232": ad8232.Even,
    "ad8232:uno": ad8232.OnUno,
    "ad8232:usb": ad8232.OnNativeUsb,
    "bitalino": bitalino.Bitalino,
    "chords": chords.UnoOf2024,
    "chords:uno-2024": chords.UnoOf2024,
    "chords:uno": chords.Uno,
    "chords:stm32g4": chords.Stm32G4,
    "chords:esp32-s3": chords.Esp32S3,
    "cyton": cyton.Cyton,
    "olimex": olimex.Olimex,
    "olimex:demo": olimex.Olimex,
    "olimex:logston": olimex.Logston,
    "protocentral": protocentral.Unfiltered,
    "protocentral:ads1292r-1": protocentral.Ads1292rOfLibrary1,
    "protocentral:ads1292r-2": protocentral.Ads1292rOfLibrary2,
    "protocentral:max30003-old": protocentral.Max30003Before2025,
    "protocentral:max30003": protocentral.Max30003,
    "protocentral:healthypi": protocentral.HealthyPi,
}
