"""The ward feed's session. Every call may block, so only the feed's own thread makes them."""

from phasewatch_edge.bedside.mqtt.settings import Settings
from phasewatch_edge.external.mqtt_session import BrokerError, Session


class Connection(Session):
    """Nothing is left in paho's own queue, which has no priorities.

    If it is closed without `leave`, the broker publishes the will.
    """

    def __init__(self, settings: Settings) -> None:
        super().__init__(
            settings.broker,
            # A fixed name ends a dead connection now, so its will cannot follow our "online".
            f"phasewatch-{settings.bed}",
            f"that no other bed is named {settings.bed}",
            # Before version 5, a broker confirms even the messages that its access list discards.
            version_5=True,
        )
        self._prefix = f"phasewatch/{settings.bed}/"
        self.client.will_set(self._prefix + "status", "offline", qos=1, retain=True)

    def deliver(self, topic: str, payload: str, *, retain: bool = False) -> None:
        """Returns once the broker has it. With one in flight at a time, order cannot change."""
        sent = self.client.publish(self._prefix + topic, payload, qos=1, retain=retain)
        if (answer := self.await_answer(sent.mid)).is_failure:
            raise BrokerError(
                f"the broker refuses {self._prefix}{topic} ({answer}); check its access list"
            )

    def announce(self, topic: str, payload: str) -> None:
        """Retained, and outside the bed's own topics, where a refusal is no fault."""
        self.await_answer(self.client.publish(topic, payload, qos=1, retain=True).mid)

    def send_unconfirmed(self, topic: str, payload: str) -> None:
        self.client.publish(self._prefix + topic, payload, qos=0)

    def leave(self) -> None:
        self.deliver("status", "offline", retain=True)
        self.client.disconnect()
