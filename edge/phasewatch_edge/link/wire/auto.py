"""The decoder of `auto`: gives each connection to every decoder until one of them is sure.

It only listens, since one board's greeting is another's command: Cyton's `v` would start a
BITalino's built-in synthetic signal.
"""

import logging
import math

from phasewatch_edge.link.wire import DECODERS, MARKED
from phasewatch_edge.link.wire.messages import Decoded, Decoder
from phasewatch_edge.link.wire.text import TextDecoder

log = logging.getLogger(__name__)

_MAX_HELD_MESSAGES = 4096
_LONGEST_FRAME = 32768 + 64
_LONGEST_PACKET = 2048
_CAVEATS = {
    "cyton": "read as a Cyton with no Daisy, at its default gain; "
    "give --protocol cyton to have that checked, and the board restarted when it stops",
    "chords": "read as Chords; give --protocol chords to have its rate asked, "
    "and the board restarted when it stops",
}


class AutoDecoder:
    def __init__(self, text: TextDecoder | None = None) -> None:
        self._text = text or TextDecoder()
        self._binary: dict[str, Decoder] = {}  # Made at the first byte that is not text.
        self.connected(midway=False)

    @property
    def recognised(self) -> bool:
        return self._chosen is not None or self._text.recognised

    def connected(self, *, midway: bool) -> None:
        for decoder in (self._text, *self._binary.values()):
            decoder.connected(midway=midway)
        self._chosen: Decoder | None = None
        self._held: list[Decoded] = []
        self._has_bytes = self._is_text = False
        self._fruitless = 0  # Bytes that the chosen decoder has made nothing of.
        self._longest = math.inf
        self._tail = b""  # Of what came before, in which a WAV header may have begun.
        self._binary_left = 0  # How many more bytes may belong to a frame.
        self._unseen = b""  # By the binary decoders. A frame may begin with a line end.

    def commands(self, now: float) -> bytes:
        return b""

    def feed(self, data: bytes) -> list[Decoded]:
        if self._chosen:
            messages = self._chosen.feed(data)
            self._fruitless = 0 if messages else self._fruitless + len(data)
            # Another board may have taken its place on a link that never closed.
            if self._fruitless > self._longest:
                self.connected(midway=True)
            return messages
        if not self._is_text and (sound := self._find_sound(data)):
            self._chosen = DECODERS["wav"]()
            return self._chosen.feed(sound)
        # Every kind of frame holds a byte that is not ASCII, so pure text needs no other reading.
        if self._binary_left <= 0 and data.isascii():
            self._unseen = data or self._unseen
            return self._text.feed(data) if self._is_text else self._take_text(data)
        self._binary_left = self._binary_left - len(data) if data.isascii() else _LONGEST_FRAME
        self._binary = self._binary or {name: DECODERS[name]() for name in MARKED}
        unseen, self._unseen = self._unseen[-1:], b""
        # Checked frames outweigh any likeness to text, however late they come.
        for name, decoder in self._binary.items():
            messages = decoder.feed(unseen + data)
            if decoder.recognised:
                self._chosen = decoder
                self._longest = _LONGEST_FRAME if name == "framed" else _LONGEST_PACKET
                if name in _CAVEATS:
                    log.warning("the source is %s", _CAVEATS[name])
                return messages
        return self._take_text(data)

    def disconnected(self) -> list[Decoded]:
        if self._chosen:
            return self._chosen.disconnected()
        return self._release(self._text.disconnected())

    def advice(self) -> str:
        if self._chosen:
            return self._chosen.advice()
        if self._text.recognised or self._text.refusal:
            return self._text.advice()
        if not self._has_bytes:
            return "if the board waits to be started, give --protocol cyton, chords or bitalino"
        return getattr(self._binary.get("protocentral"), "near_miss", "") or (
            "these are neither frames nor lines of numbers; name the board with --protocol, "
            "or give its --baud"
        )

    def _find_sound(self, data: bytes) -> bytes:
        """The stream from its WAV header on, once that shows."""
        data = self._tail + data
        self._tail, at = data[-11:], data.find(b"WAVE") - 8
        return data[at:] if at >= 0 and data[at : at + 4] in (b"RIFF", b"RF64") else b""

    def _take_text(self, data: bytes) -> list[Decoded]:
        self._has_bytes |= bool(data.strip())
        messages = self._release(self._text.feed(data))
        self._is_text = self._text.recognised
        return messages

    def _release(self, messages: list[Decoded]) -> list[Decoded]:
        # Anything with line ends in it reads as lost lines of text.
        self._held += messages
        if not self._text.recognised:
            del self._held[_MAX_HELD_MESSAGES:]
            return []
        messages, self._held = self._held, []
        return messages
