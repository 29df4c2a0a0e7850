"""An MQTT subscription as a source. Each message is a line."""

import os
import re
from typing import Any
from urllib.parse import unquote

from phasewatch_edge.errors import InputError, UnavailableError
from phasewatch_edge.external.broker import read_address, read_broker
from phasewatch_edge.link.sources.base import BLOCK_BYTES, READ_SECONDS, Source
from phasewatch_edge.link.wire.lines import AFTER_TOPIC

_FILTER = r"((\+|[^/+#]*)/)*(\+|#|[^/+#]*)"
_LONGEST_TOPIC = 1024
_NOT_TEXT = rb"[\x00-\x08\x0e-\x1a\xf5-\xff]"


class Subscription(Source):
    """Under a wildcard, each line follows its topic's name from the first wild level on."""

    def __init__(self, url: str, ca_file: str | None) -> None:
        scheme, _, rest = url.partition("://")
        host, _, topic = rest.partition("/")
        self.name, self._address, self._ca_file = url, f"{scheme}://{host}", ca_file
        read_address(self._address, "the source")
        self._topic = topic = unquote(topic)
        is_fit = 0 < len(topic) <= _LONGEST_TOPIC and topic.isprintable()
        if not (is_fit and re.fullmatch(_FILTER, topic)):
            raise InputError(
                f"{url!r} needs a topic, as in {self._address}/plug/power; "
                "+ stands for one whole level, and # for all the last"
            )
        wild = [at for at, level in enumerate(topic.split("/")) if level in ("+", "#")]
        self.has_topics, self._fixed_levels = bool(wild), min(wild, default=0)

    def check(self) -> None:
        try:
            self._broker = read_broker(self._address, self._ca_file, "the source")
            import phasewatch_edge.external.mqtt_session  # noqa: F401 - it says if paho is missing.
        except UnavailableError as error:
            raise InputError(str(error)) from None

    def open(self) -> None:
        self.check()
        from phasewatch_edge.external.mqtt_session import BrokerError, Session

        self._lost, self._lines, self._is_binary = BrokerError, bytearray(), False
        self._messages = 0
        self.hint = "nothing has been published there; check the topic and the broker's access list"
        # Every broker takes version 3.1.1, and a client's name of up to 23 letters and digits.
        name = f"phasewatch{os.urandom(6).hex()}"
        self._session = session = Session(self._broker, name, "the network", version_5=False)
        session.client.on_message = lambda _, __, message: self._take(message)
        try:
            session.open()
            number = session.client.subscribe(self._topic)[1]
            if number is None or session.await_answer(number).is_failure:
                raise BrokerError(f"the broker refuses {self._topic}; check its access list")
        except BrokerError as error:
            session.close()
            raise UnavailableError(str(error)) from None

    def read(self) -> bytes:
        seconds, before = READ_SECONDS, -1
        try:
            # paho takes one message at a call.
            while self._messages > before and len(self._lines) < BLOCK_BYTES:
                before = self._messages
                self._session.serve(0.0 if self._lines else seconds)
                seconds = 0.0
        except self._lost as error:
            self.hint = str(error)
            if not self._lines:
                raise EOFError from None
        lines, self._lines = self._lines, bytearray()
        return bytes(lines)

    def close(self) -> None:
        self._session.client.disconnect()
        self._session.close()

    def _take(self, message: Any) -> None:
        self._messages += 1
        if message.retain:  # The broker kept it from before, and does not say for how long.
            self.hint = "only a retained message has come, which may be old; check the sensor"
            return
        self.hint = "check the sensor; if it reports only on change, see --hold"
        payload: bytes = message.payload
        self._is_binary |= not self.has_topics and bool(re.search(_NOT_TEXT, payload))
        if self._is_binary:  # Pieces of a stream of frames, or of sound.
            self._lines += payload
            return
        if re.match(rb"\s*\{\s*[\r\n]", payload):  # JSON that is laid out for people.
            payload = b" ".join(payload.splitlines())
        for line in payload.splitlines():
            self._lines += self._prefix(message.topic) + line + b"\n"

    def _prefix(self, topic: str) -> bytes:
        if not self.has_topics:
            return b""
        levels = topic.split("/")
        name = "/".join(levels[min(self._fixed_levels, len(levels) - 1) :])
        return re.sub(r"[\x00-\x1f]", " ", name).encode() + AFTER_TOPIC
