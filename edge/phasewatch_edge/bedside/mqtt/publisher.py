"""The ward feed: records, state and a heartbeat, published to an MQTT broker."""

import json
import logging
import math
import os
import threading
import time
from contextlib import closing

from phasewatch_edge.bedside.alarms.table import Record
from phasewatch_edge.bedside.bed import Bed, Output
from phasewatch_edge.bedside.mqtt import payloads
from phasewatch_edge.bedside.mqtt.backlog import Backlog
from phasewatch_edge.bedside.mqtt.connection import Connection
from phasewatch_edge.bedside.mqtt.discovery import configurations
from phasewatch_edge.bedside.mqtt.settings import Settings
from phasewatch_edge.bedside.web.scales import Scales
from phasewatch_edge.external.mqtt_session import ANSWER_SECONDS, BrokerError

log = logging.getLogger(__name__)

MOST_WAITING = 1000
HEARTBEAT_SECONDS = 2.0
_TRACE_SECONDS = 0.4
_RETRY_SECONDS = 1.0
_IDLE_SECONDS = 0.25
_CLOSE_SECONDS = 4.0
# Every step has a shorter limit of its own, except looking up a name.
_STUCK_SECONDS = ANSWER_SECONDS + 2
_NAME, _QUEUE_NAME = "ward feed", "ward queue"


class Publisher(Output):
    def __init__(
        self, bed: Bed, settings: Settings, *, trace: bool = False, discovery: bool = True
    ) -> None:
        self._bed, self._settings, self._is_discoverable = bed, settings, discovery
        self._scales = Scales(bed) if trace else None
        self._announced: list[str] = []
        self._announced_for: object = None
        # Without a log, ids start again at each restart.
        self._origin = {"bed": settings.bed, "run": os.urandom(6).hex()}
        self._backlog = Backlog(MOST_WAITING)
        self._wake = threading.Event()
        self._is_closing = False
        self._sent_state: Record | None = None
        self._turned_at = self._beat_at = self._traced_at = -math.inf
        self._stepped_at = time.monotonic()
        self._thread = threading.Thread(target=self._keep_connected, daemon=True)
        self._thread.start()

    def take(self, record: Record) -> None:
        if self._scales and record["event"] == "new_patient":
            self._scales.forget()
        if not self._backlog.add(record):
            self._bed.trouble(_QUEUE_NAME, "full, so records are dropped, high alarms last")
        self._wake.set()

    def turn(self) -> None:
        self._turned_at = time.monotonic()
        if self._scales:
            self._scales.follow()
        if self._turned_at > self._stepped_at + _STUCK_SECONDS:
            self._bed.trouble(
                _NAME, f"no answer from {self._settings.broker.host} or the name server"
            )

    def close(self) -> None:
        self._is_closing = True
        self._wake.set()
        self._thread.join(_CLOSE_SECONDS)
        if left := len(self._backlog):
            log.warning("%s: stopping with %d of its records undelivered", _NAME, left)
            self._backlog.clear()  # With nothing left to send, the thread ends.

    def _keep_connected(self) -> None:
        while True:
            self._stepped_at = time.monotonic()
            try:
                with closing(Connection(self._settings)) as connection:
                    self._feed(connection)
                return
            except Exception as error:  # Whatever a broker sends, the feed must try again.
                self._stepped_at = time.monotonic()
                is_known = isinstance(error, BrokerError)
                self._bed.trouble(_NAME, str(error) if is_known else f"failed with {error!r}")
            if self._is_finished():
                return
            time.sleep(_RETRY_SECONDS)

    def _is_finished(self) -> bool:
        return self._is_closing and not self._backlog

    def _feed(self, connection: Connection) -> None:
        connection.open()
        # The state goes first, so that "online" never vouches for that of an earlier run.
        self._sent_state = self._announced_for = None
        self._send_news(connection, beats=False)
        connection.deliver("status", "online", retain=True)
        while not self._is_finished():
            self._stepped_at = time.monotonic()
            self._wake.clear()
            # One record a round: a long backlog must not hold back what is happening now.
            self._send_record(connection)
            self._send_news(connection)
            connection.serve()
            is_late = self._backlog.longest_wait() > ANSWER_SECONDS
            self._bed.trouble(_NAME, "records reach the broker late" if is_late else None)
            if not self._backlog:
                self._bed.trouble(_QUEUE_NAME, None)
                self._announce(connection)
                self._wake.wait(0 if self._is_closing else _IDLE_SECONDS)
        self._send_news(connection, beats=False)
        connection.leave()

    def _send_record(self, connection: Connection) -> None:
        if record := self._backlog.first():
            connection.deliver("event", json.dumps(record | self._origin))
            self._backlog.confirm(record)

    def _send_news(self, connection: Connection, *, beats: bool = True) -> None:
        """From one look at the bed, so that a heartbeat agrees with the state before it."""
        now = self._bed.state()
        state = payloads.state_of(now, self._bed.subject) | {
            # News that the broker is out of reach would be false by the time it arrived.
            "troubles": {name: text for name, text in now["troubles"].items() if name != _NAME},
            "dropped": self._backlog.dropped,
        }
        if state != self._sent_state:
            connection.deliver("state", json.dumps(state | self._origin), retain=True)
            self._sent_state, self._beat_at = state, -math.inf
        # Only a recent turn of the detection loop earns a heartbeat.
        turned_at = self._turned_at
        if not beats or time.monotonic() >= turned_at + HEARTBEAT_SECONDS:
            return
        # At QoS 1 these would fill the broker's queue for an absent subscriber.
        if turned_at >= self._beat_at + HEARTBEAT_SECONDS:
            self._beat_at, beat = turned_at, payloads.heartbeat_of(now, self._bed)
            connection.send_unconfirmed("heartbeat", json.dumps(beat | self._origin))
        if self._scales and turned_at >= self._traced_at + _TRACE_SECONDS:
            self._traced_at, trace = turned_at, payloads.trace_of(self._bed, self._scales.scales())
            connection.send_unconfirmed("trace", json.dumps(trace | self._origin))

    def _announce(self, connection: Connection) -> None:
        """What an earlier model or source had, and this one lacks, is withdrawn."""
        layout = self._bed.runner, self._bed.channels
        if self._is_discoverable and layout != self._announced_for:
            self._announced_for, found = layout, configurations(self._bed, self._settings.bed)
            # Some brokers hang up on a topic that they forbid. The feed matters more.
            self._is_discoverable = False
            for topic in {*self._announced, *found}:
                connection.announce(topic, json.dumps(found[topic]) if topic in found else "")
            self._is_discoverable, self._announced = True, list(found)
