"""The ward feed: records, state and a heartbeat, published to an MQTT broker."""

import json
import logging
import os
import threading
import time
from contextlib import closing

from phasewatch_edge.bedside.alarms.table import Record
from phasewatch_edge.bedside.bed import Bed, Output
from phasewatch_edge.bedside.mqtt.backlog import Backlog
from phasewatch_edge.bedside.mqtt.connection import Connection
from phasewatch_edge.bedside.mqtt.settings import Settings
from phasewatch_edge.external.mqtt_session import ANSWER_SECONDS, BrokerError

log = logging.getLogger(__name__)

MOST_WAITING = 1000
HEARTBEAT_SECONDS = 2.0
_RETRY_SECONDS = 1.0
_IDLE_SECONDS = 0.25
_CLOSE_SECONDS = 4.0
# Every step has a shorter limit of its own, except looking up a name.
_STUCK_SECONDS = ANSWER_SECONDS + 2
_HEARTBEAT = ("status", "samples", "heart_rate", "heart_rate_source")
_NAME, _QUEUE_NAME = "ward feed", "ward queue"


class Publisher(Output):
    def __init__(self, bed: Bed, settings: Settings) -> None:
        self._bed, self._settings = bed, settings
        # Without a log, ids start again at each restart.
        self._origin = {"bed": settings.bed, "run": os.urandom(6).hex()}
        self._backlog = Backlog(MOST_WAITING)
        self._wake = threading.Event()
        self._is_closing = False
        self._sent_state: Record | None = None
        self._turned_at = self._beat_at = float("-inf")
        self._stepped_at = time.monotonic()
        self._thread = threading.Thread(target=self._keep_connected, daemon=True)
        self._thread.start()

    def take(self, record: Record) -> None:
        if not self._backlog.add(record):
            self._bed.trouble(_QUEUE_NAME, "full, so records are dropped, high alarms last")
        self._wake.set()

    def turn(self) -> None:
        self._turned_at = time.monotonic()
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
        self._sent_state = None
        self._send_state(connection)
        connection.deliver("status", "online", retain=True)
        while not self._is_finished():
            self._stepped_at = time.monotonic()
            self._wake.clear()
            # One record a round: a long backlog must not hold back what is happening now.
            self._send_record(connection)
            self._send_state(connection)
            self._send_heartbeat(connection)
            connection.serve()
            is_late = self._backlog.longest_wait() > ANSWER_SECONDS
            self._bed.trouble(_NAME, "records reach the broker late" if is_late else None)
            if not self._backlog:
                self._bed.trouble(_QUEUE_NAME, None)
                self._wake.wait(0 if self._is_closing else _IDLE_SECONDS)
        self._send_state(connection)
        connection.leave()

    def _send_record(self, connection: Connection) -> None:
        if record := self._backlog.first():
            connection.deliver("event", json.dumps(record | self._origin))
            self._backlog.confirm(record)

    def _send_state(self, connection: Connection) -> None:
        now = self._bed.state()
        relearning = now["relearning"] or {}
        state = {
            "status": now["status"],
            "alarms": now["alarms"],
            "sound": now["sound"],
            "paused": now["pause_seconds"] > 0,
            "relearning": _is_relearning(now),
            "learned": relearning.get("learned", 0),
            # News that the broker is out of reach would be false by the time it arrived.
            "troubles": {name: text for name, text in now["troubles"].items() if name != _NAME},
            "dropped": self._backlog.dropped,
        }
        if state != self._sent_state:
            connection.deliver("state", json.dumps(state | self._origin), retain=True)
            self._sent_state = state

    def _send_heartbeat(self, connection: Connection) -> None:
        """Only a recent turn of the detection loop earns one."""
        turned_at = self._turned_at
        is_due = turned_at >= self._beat_at + HEARTBEAT_SECONDS
        if is_due and time.monotonic() < turned_at + HEARTBEAT_SECONDS:
            self._beat_at, now = turned_at, self._bed.state()
            beat = {name: now[name] for name in _HEARTBEAT}
            is_judging = now["status"] == "watching" and not _is_relearning(now)
            beat["severity"] = now["scores"].get("changed") if is_judging else None
            # At QoS 1 these would fill the broker's queue for an absent subscriber.
            connection.send_unconfirmed("heartbeat", json.dumps(beat | self._origin))


def _is_relearning(state: Record) -> bool:
    return bool((state["relearning"] or {}).get("seconds_left"))
