"""Stays subscribed to the beds' topics, and publishes nothing."""

import logging
import os
import time
from contextlib import closing
from typing import Any

from phasewatch.ward.beds import Beds
from phasewatch_edge.external.broker import Broker
from phasewatch_edge.external.mqtt_session import BrokerError, Session

_log = logging.getLogger("phasewatch")

# A broker that has fallen silent is given up after twice this.
_KEEP_ALIVE_SECONDS = 3
# The broker queues events for so long while the ward is away.
_KEPT_SECONDS = 600
# Sooner than beds, so that it is back first if the broker has kept nothing.
_RETRY_SECONDS = 0.2
_TOPICS = {"event": 1, "state": 0, "status": 0, "heartbeat": 0, "trace": 0}


class Listener:
    def __init__(self, broker: Broker, beds: Beds) -> None:
        self._broker, self._beds = broker, beds
        self._name = f"phasewatch-ward-{os.urandom(6).hex()}"
        self._is_stopping = False
        self.trouble = "not connected yet"

    def run(self) -> None:
        while not self._is_stopping:
            try:
                with closing(
                    Session(self._broker, self._name, "the network", version_5=True)
                ) as one:
                    self._listen(one)
            except Exception as error:  # Whatever a broker sends, the ward must try again.
                trouble = str(error) if isinstance(error, BrokerError) else f"failed with {error!r}"
                if trouble != self.trouble:
                    _log.warning("%s; no bed can be seen (still trying)", trouble)
                self.trouble = trouble
                time.sleep(_RETRY_SECONDS)

    def stop(self) -> None:
        """Safe to call from a signal handler or another thread."""
        self._is_stopping = True

    def _listen(self, session: Session) -> None:
        session.client.on_message = lambda _, __, message: self._take(message)
        session.open(_KEEP_ALIVE_SECONDS, kept_seconds=_KEPT_SECONDS)
        for name, quality in _TOPICS.items():
            number = session.client.subscribe(f"phasewatch/+/{name}", quality)[1]
            if number is None or session.await_answer(number).is_failure:
                raise BrokerError(f"the broker refuses phasewatch/+/{name}; check its access list")
        self.trouble = ""
        _log.info("Listening to the beds on %s:%d.", self._broker.host, self._broker.port)
        while not self._is_stopping:
            session.serve(0.2)
            # Subscribing brings the retained state again. A busy broker may have dropped it.
            while self._beds.without_state:
                topic = f"phasewatch/{self._beds.without_state.pop()}/state"
                session.client.subscribe(topic)
                session.client.unsubscribe(topic)
        session.client.disconnect()

    def _take(self, message: Any) -> None:
        _, bed, topic = message.topic.split("/")
        self._beds.take(bed, topic, message.payload, is_retained=message.retain)
