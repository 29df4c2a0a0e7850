"""One session with a broker, through paho. It never reconnects, and any call may block."""

import ssl
import time
from typing import Any

from phasewatch_edge.errors import UnavailableError
from phasewatch_edge.external.broker import PASSWORD, USER, Broker

try:
    from paho.mqtt.client import Client
    from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
    from paho.mqtt.packettypes import PacketTypes
    from paho.mqtt.properties import Properties
    from paho.mqtt.reasoncodes import ReasonCode
except ImportError:
    raise UnavailableError(
        "MQTT needs paho-mqtt 2; run `pip install paho-mqtt`, "
        "or make the bundle with `phasewatch bundle --mqtt`"
    ) from None

ANSWER_SECONDS = 5.0
# Either end gives the other up after one and a half to two times this much silence.
_KEEP_ALIVE_SECONDS = 5
# Answers are kept by message number, and no message has this one.
_CONNECT = 0


class BrokerError(Exception):
    """The message says what went wrong, for the person at the bedside."""


class Session:
    """`if_lost` is what to check when a broker that has answered goes away."""

    def __init__(self, broker: Broker, name: str, if_lost: str, *, version_5: bool) -> None:
        self._broker, self._if_lost, self._version_5 = broker, if_lost, version_5
        self._answers: dict[int, ReasonCode] = {}
        self._has_answered = False
        protocol = MQTTProtocolVersion.MQTTv5 if version_5 else MQTTProtocolVersion.MQTTv311
        self.client = client = Client(
            CallbackAPIVersion.VERSION2,
            client_id=name,
            userdata=self._answers,
            protocol=protocol,
            reconnect_on_failure=False,
        )
        client.on_connect = lambda _, answers, __, code, ___: answers.update({_CONNECT: code})
        client.on_publish = lambda _, answers, number, code, __: answers.update({number: code})
        client.on_subscribe = lambda _, answers, number, all, __: answers.update({number: all[0]})
        client.connect_timeout = ANSWER_SECONDS
        if broker.user:
            client.username_pw_set(broker.user, broker.password or None)
        if broker.tls:
            client.tls_set_context(broker.tls)

    def open(self, keep_alive: int = _KEEP_ALIVE_SECONDS, *, kept_seconds: int = 0) -> None:
        """With version 5, the broker may be asked to queue messages for so long after a loss."""
        host, port, options = self._broker.host, self._broker.port, dict[str, Any]()
        if kept_seconds:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.SessionExpiryInterval = kept_seconds
            options = {"clean_start": False, "properties": properties}
        try:
            self.client.connect(host, port, keep_alive, **options)
        except ssl.SSLCertVerificationError as error:
            raise BrokerError(
                f"the broker's certificate is not trusted ({error.verify_message}); "
                "check --mqtt-ca, the host name and this device's clock"
            ) from None
        except OSError as error:
            raise BrokerError(f"cannot reach {host}:{port} ({error.strerror or error})") from None
        if (answer := self.await_answer(_CONNECT)).is_failure:
            version = "that it speaks MQTT 5, and " * self._version_5
            raise BrokerError(
                f"the broker refuses the connection ({answer}); "
                f"check {version}{USER} and {PASSWORD}"
            )

    def serve(self, seconds: float = 0.0) -> None:
        """Reads one packet, writes and pings, waiting for no longer than that."""
        if self.client.loop(seconds):
            raise self._lost()
        self._answers.clear()  # paho also reports each unconfirmed message.

    def await_answer(self, number: int) -> ReasonCode:
        deadline = time.monotonic() + ANSWER_SECONDS
        while number not in self._answers:
            if time.monotonic() > deadline:
                raise BrokerError("the broker does not answer")
            if self.client.loop(0.25) and number not in self._answers:
                raise self._lost()
        self._has_answered = True
        return self._answers.pop(number)

    def close(self) -> None:
        if sock := self.client.socket():
            sock.close()

    def _lost(self) -> BrokerError:
        hint = self._if_lost if self._has_answered else "the port, and whether it needs mqtts://"
        return BrokerError(f"lost the broker; if this repeats, check {hint}")
