"""The decoder of `auto`: gives each connection to every decoder until one of them is sure."""

from phasewatch_edge.wire.framed import FramedDecoder
from phasewatch_edge.wire.messages import Message
from phasewatch_edge.wire.text import TextDecoder

_MAX_HELD_MESSAGES = 4096


class AutoDecoder:
    def __init__(self) -> None:
        self._framed = FramedDecoder()
        self._text = TextDecoder()
        self.connected(midway=False)

    def connected(self, *, midway: bool) -> None:
        self._framed.connected(midway=midway)
        self._text.connected(midway=midway)
        self._held: list[Message] = []

    def feed(self, data: bytes) -> list[Message]:
        # A frame's checked header outweighs any likeness to text, however late it comes.
        messages = self._framed.feed(data)
        if self._framed.recognised:
            return messages
        return self._release(self._text.feed(data))

    def disconnected(self) -> list[Message]:
        if self._framed.recognised:
            return self._framed.disconnected()
        return self._release(self._text.disconnected())

    def advice(self) -> str:
        if self._framed.recognised:
            return self._framed.advice()
        if self._text.recognised:
            return ""
        return "these are neither frames nor lines of numbers; check --baud and the board"

    def _release(self, messages: list[Message]) -> list[Message]:
        # Anything with line ends in it reads as lost lines of text.
        self._held += messages
        if not self._text.recognised:
            del self._held[_MAX_HELD_MESSAGES:]
            return []
        messages, self._held = self._held, []
        return messages
