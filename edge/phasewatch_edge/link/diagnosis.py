"""Tells the user why a source gives no samples."""

import logging
from collections import deque

from phasewatch_edge.errors import InputError, UnavailableError
from phasewatch_edge.link.messages import Notice, Send
from phasewatch_edge.link.sources.base import Source
from phasewatch_edge.link.wire import DECODERS, MARKED
from phasewatch_edge.link.wire.messages import Decoder

log = logging.getLogger(__name__)

_SHOWN_BYTES, _KEPT_BYTES = 32, 256


class Diagnosis:
    def __init__(self, source: Source, decoder: Decoder, send: Send) -> None:
        self._source, self._decoder, self._send = source, decoder, send
        self._first_bytes = b""
        self._said: deque[str] = deque(maxlen=8)  # Each attempt to open may bring several.
        self.warning = self._kept_advice = self._note = ""

    def connected(self) -> None:
        self._first_bytes, self._kept_advice = b"", ""

    def keep_advice(self) -> None:
        """The decoder is about to forget these bytes, to try another baud rate."""
        self._kept_advice = self._kept_advice or self._decoder.advice()

    def saw_bytes(self, data: bytes) -> None:
        self._first_bytes += data[: _KEPT_BYTES - len(self._first_bytes)]

    def is_unreadable(self) -> bool:
        return bool(self._first_bytes.strip() and self._advice())

    def explain_silence(self) -> None:
        if self.is_unreadable():
            self.warn(self.what_was_seen())
        elif self._source.hint:
            self.warn(f"no samples from {self._source.name}: {self._source.hint}")
        elif self._source.is_live and self._advice():
            self.warn(self.what_was_seen())

    def explain_end(self, *, is_last: bool) -> None:
        """Raises InputError if the last connection has closed with nothing to show."""
        name, hint = self._source.name, self._source.hint
        if hint:
            if is_last and not self._decoder.recognised:
                raise UnavailableError(f"no samples from {name}: {hint}")
            self.warn(f"no samples from {name}: {hint}")
        elif self.is_unreadable():
            if is_last:
                raise InputError(self.what_was_seen())
            self.warn(self.what_was_seen())
        elif not is_last:
            self.warn(f"{name} has ended (still trying)")

    def take_note(self, text: str) -> None:
        if text != self._note:
            self._note = text
            self._send(Notice("sensor", text))
            if text:
                log.warning("%s", text)

    def what_was_seen(self) -> str:
        if not self._first_bytes.strip():
            return f"nothing has come from {self._source.name}: {self._advice()}"
        shown = repr(self._first_bytes[:_SHOWN_BYTES]).removeprefix("b")
        advice = self._advice()
        if protocol := self._other_protocol():
            advice = f"these are binary, and look like {protocol}; give --protocol {protocol}"
        return f"no samples from {self._source.name}, which began {shown}: {advice}"

    def warn(self, text: str) -> None:
        """Say a thing once in each outage, however often it is found. No text ends the outage."""
        if text != self.warning:
            self.warning = text
            self._send(Notice("link", text))
            if not text:
                self._said.clear()
            elif text not in self._said:
                self._said.append(text)
                log.warning("%s", text)

    def _advice(self) -> str:
        is_searching = self._kept_advice and not self._decoder.recognised
        return self._kept_advice if is_searching else self._decoder.advice()

    def _other_protocol(self) -> str:
        for name in () if self._first_bytes.isascii() else MARKED:
            decoder = DECODERS[name]()
            decoder.feed(self._first_bytes)
            if decoder.recognised and type(decoder) is not type(self._decoder):
                return name
        return ""
