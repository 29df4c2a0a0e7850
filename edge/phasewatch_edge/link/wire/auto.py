"""The decoder of `auto`: gives each connection to every decoder until one of them is sure.

It only listens, since one board's greeting is another's command: Cyton's `v` would start a
BITalino's built-in synthetic signal.
"""

import logging

from phasewatch_edge.link.wire.board import BoardDecoder
from phasewatch_edge.link.wire.chords import ChordsDecoder
from phasewatch_edge.link.wire.cyton import CytonDecoder
from phasewatch_edge.link.wire.framed import FramedDecoder
from phasewatch_edge.link.wire.frames import MAX_PAYLOAD
from phasewatch_edge.link.wire.messages import Message
from phasewatch_edge.link.wire.olimex import OlimexDecoder
from phasewatch_edge.link.wire.protocentral import ProtocentralDecoder
from phasewatch_edge.link.wire.text import TextDecoder

log = logging.getLogger(__name__)

_MAX_HELD_MESSAGES = 4096
_LONGEST_FRAME = MAX_PAYLOAD + 64
_LONGEST_PACKET = 2048
_CAVEATS: dict[type, str] = {
    CytonDecoder: "read as a Cyton with no Daisy, at its default gain; "
    "give --protocol cyton to have that checked, and the board restarted when it stops",
    ChordsDecoder: "read as Chords; give --protocol chords to have its rate asked, "
    "and the board restarted when it stops",
}


class AutoDecoder:
    def __init__(self) -> None:
        self._framed = FramedDecoder()
        self._text = TextDecoder()
        self._boards = (CytonDecoder(), OlimexDecoder(), ChordsDecoder(), ProtocentralDecoder())
        self.connected(midway=False)

    @property
    def recognised(self) -> bool:
        return self._chosen is not None or self._text.recognised

    def connected(self, *, midway: bool) -> None:
        for decoder in (self._framed, self._text, *self._boards):
            decoder.connected(midway=midway)
        self._chosen: FramedDecoder | BoardDecoder | None = None
        self._held: list[Message] = []
        self._has_bytes = False
        self._fruitless = 0  # Bytes that the chosen decoder has made nothing of.
        self._binary_left = 0  # How many more bytes may belong to a frame.

    def commands(self, now: float) -> bytes:
        return b""

    def feed(self, data: bytes) -> list[Message]:
        if self._chosen:
            messages = self._chosen.feed(data)
            self._fruitless = 0 if messages else self._fruitless + len(data)
            # Another board may have taken its place on a link that never closed.
            if self._fruitless > (
                _LONGEST_FRAME if self._chosen is self._framed else _LONGEST_PACKET
            ):
                self.connected(midway=True)
            return messages
        # Every kind of frame holds a byte that is not ASCII, so pure text needs no other reading.
        self._binary_left = self._binary_left - len(data) if data.isascii() else _LONGEST_FRAME
        if self._binary_left + len(data) <= 0 and self._text.recognised:
            return self._text.feed(data)
        self._has_bytes |= bool(data.strip())
        # Checked frames outweigh any likeness to text, however late they come.
        for decoder in (self._framed, *self._boards):
            messages = decoder.feed(data)
            if decoder.recognised:
                self._chosen = decoder
                if caveat := _CAVEATS.get(type(decoder)):
                    log.warning("the source is %s", caveat)
                return messages
        return self._release(self._text.feed(data))

    def disconnected(self) -> list[Message]:
        if self._chosen:
            return self._chosen.disconnected()
        return self._release(self._text.disconnected())

    def advice(self) -> str:
        if self._chosen:
            return self._chosen.advice()
        if self._text.recognised:
            return ""
        if not self._has_bytes:
            return "if the board waits to be started, give --protocol cyton, chords or bitalino"
        return self._boards[-1].near_miss() or (
            "these are neither frames nor lines of numbers; name the board with --protocol, "
            "or give its --baud"
        )

    def _release(self, messages: list[Message]) -> list[Message]:
        # Anything with line ends in it reads as lost lines of text.
        self._held += messages
        if not self._text.recognised:
            del self._held[_MAX_HELD_MESSAGES:]
            return []
        messages, self._held = self._held, []
        return messages
