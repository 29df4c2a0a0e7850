"""One connection to a broker. Every call may block, so only the feed's own thread makes them."""

import ssl
import time

from phasewatch_edge.bedside.mqtt.settings import Settings
from phasewatch_edge.errors import UnavailableError

try:
    from paho.mqtt.client import Client
    from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
    from paho.mqtt.reasoncodes import ReasonCode
except ImportError:
    raise UnavailableError(
        "--mqtt needs paho-mqtt 2; run `pip install paho-mqtt`, "
        "or make the bundle with `phasewatch bundle --mqtt`"
    ) from None

ANSWER_SECONDS = 5.0
# A broker publishes the will after one and a half times this much silence.
_KEEP_ALIVE_SECONDS = 5
# Answers are kept by message number, and no message has this one.
_CONNECT = 0


class BrokerError(Exception):
    """The message says what went wrong, for the person at the bedside."""


class Connection:
    """Never reconnects: paho's own queue has no priorities, so nothing may be left in it."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._prefix = settings, f"phasewatch/{settings.bed}/"
        self._answers: dict[int, ReasonCode] = {}
        self._has_answered = False
        self._client = client = Client(
            CallbackAPIVersion.VERSION2,
            # A fixed name ends a dead connection now, so its will cannot follow our "online".
            client_id=f"phasewatch-{settings.bed}",
            userdata=self._answers,
            # Before version 5, a broker confirms even the messages that its access list discards.
            protocol=MQTTProtocolVersion.MQTTv5,
        )
        client.on_connect = lambda _, answers, __, code, ___: answers.update({_CONNECT: code})
        client.on_publish = lambda _, answers, number, code, __: answers.update({number: code})
        client.connect_timeout = ANSWER_SECONDS
        client.will_set(self._prefix + "status", "offline", qos=1, retain=True)
        if settings.user:
            client.username_pw_set(settings.user, settings.password or None)
        if settings.tls:
            client.tls_set_context(settings.tls)

    def open(self) -> None:
        host, port = self._settings.host, self._settings.port
        try:
            self._client.connect(host, port, _KEEP_ALIVE_SECONDS, clean_start=True)
        except ssl.SSLCertVerificationError as error:
            raise BrokerError(
                f"the broker's certificate is not trusted ({error.verify_message}); "
                "check --mqtt-ca, the host name and this device's clock"
            ) from None
        except OSError as error:
            raise BrokerError(f"cannot reach {host}:{port} ({error.strerror or error})") from None
        if (answer := self._await_answer(_CONNECT)).is_failure:
            raise BrokerError(
                f"the broker refuses the connection ({answer}); check that it speaks MQTT 5, "
                "and PHASEWATCH_MQTT_USER and PHASEWATCH_MQTT_PASSWORD"
            )

    def deliver(self, topic: str, payload: str, *, retain: bool = False) -> None:
        """Returns once the broker has it. With one in flight at a time, order cannot change."""
        sent = self._client.publish(self._prefix + topic, payload, qos=1, retain=retain)
        if (answer := self._await_answer(sent.mid)).is_failure:
            raise BrokerError(
                f"the broker refuses {self._prefix}{topic} ({answer}); check its access list"
            )

    def send_unconfirmed(self, topic: str, payload: str) -> None:
        self._client.publish(self._prefix + topic, payload, qos=0)

    def serve(self) -> None:
        """Reads, writes and pings, without waiting."""
        if self._client.loop(0.0):
            raise self._lost()
        self._answers.clear()  # paho also reports each unconfirmed message.

    def leave(self) -> None:
        self.deliver("status", "offline", retain=True)
        self._client.disconnect()

    def close(self) -> None:
        """Unless we have left, the broker then publishes the will."""
        if sock := self._client.socket():
            sock.close()

    def _await_answer(self, number: int) -> ReasonCode:
        deadline = time.monotonic() + ANSWER_SECONDS
        while number not in self._answers:
            if time.monotonic() > deadline:
                raise BrokerError("the broker does not answer")
            if self._client.loop(0.25) and number not in self._answers:
                raise self._lost()
        self._has_answered = True
        return self._answers.pop(number)

    def _lost(self) -> BrokerError:
        if self._has_answered:
            hint = f"that no other bed is named {self._settings.bed}"
        else:
            hint = "the port, and whether it needs mqtts://"
        return BrokerError(f"lost the broker; if this repeats, check {hint}")
