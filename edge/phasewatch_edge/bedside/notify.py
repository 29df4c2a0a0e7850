"""Posts alarms to a phone, through ntfy or any other webhook."""

import socket
import threading
import time
from dataclasses import dataclass

from phasewatch_edge.bedside.alarms.table import PRIORITIES, Record
from phasewatch_edge.bedside.alarms.words import message_text
from phasewatch_edge.bedside.bed import Bed, Output
from phasewatch_edge.events import ARRESTS
from phasewatch_edge.external.webhook import WebhookError, read_webhook

# Services limit their posts a day. Each lesser priority has a token bucket, so that it leaves room
# for those above it.
MOST_AT_ONCE, REFILL_SECONDS = 30, 600.0
_BUCKETS = {"medium": (MOST_AT_ONCE, REFILL_SECONDS), "low": (10, 3600.0)}
# Posts go one at a time, so a low one first waits for whatever else came at the same moment.
_LOW_WAIT_SECONDS = 1.0
_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 1.0, 30.0
_LOOK_SECONDS, _CLOSE_SECONDS = 0.25, 4.0
_NTFY_PRIORITIES = {"high": "5", "medium": "4", "low": "3"}
_NAME = "--notify"


@dataclass(eq=False)
class _Post:
    record: Record
    made_at: float
    attempt: int = 0
    is_held: bool = False  # By standby.

    @property
    def is_urgent(self) -> bool:
        return bool(self.record["event"] == "test" or self.record["priority"] == "high")


class Notify(Output):
    """The most urgent goes first. A later post of one condition and state replaces an earlier."""

    def __init__(self, bed: Bed, url: str) -> None:
        self._bed, self._webhook = bed, read_webhook(url)
        self._name = bed.name or socket.gethostname()
        self._waiting: dict[tuple[str, str], _Post] = {}
        self._changed, self._is_closing = threading.Condition(), False
        self._tokens = {priority: float(most) for priority, (most, _) in _BUCKETS.items()}
        self._refilled_at = bed.clock.ticks()
        self._retry_at, self._retry_seconds = 0.0, _FIRST_RETRY_SECONDS
        self._tested_at: float | None = None
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def take(self, record: Record) -> None:
        with self._changed:
            if record["event"] == "standby" and record["state"] == "ended":
                for post in self._waiting.values():
                    post.is_held = False
            elif record["event"] in ("alarm", "reminder"):
                self._add(record)
            self._changed.notify()

    def test(self) -> None:
        record = {"event": "test", "priority": "medium", "id": 0} | self._bed.clock.stamp()
        with self._changed:
            self._waiting["", "test"], self._retry_at = _Post(record, time.monotonic()), 0.0
            self._changed.notify()

    def state(self) -> Record:
        age = None if self._tested_at is None else time.monotonic() - self._tested_at
        return {"testing": ("", "test") in self._waiting, "tested_seconds": age}

    def close(self) -> None:
        with self._changed:
            self._is_closing, self._retry_at = True, 0.0
            self._changed.notify()
        self._thread.join(_CLOSE_SECONDS)

    def _add(self, record: Record) -> None:
        condition, post = record["condition"], _Post(record, time.monotonic())
        raised = self._waiting.get((condition, "raised"))
        if record["state"] == "raised":
            self._waiting.pop((condition, "cleared"), None)
            post.is_held = bool(record.get("standby")) and not post.is_urgent
            self._waiting[condition, "raised"] = post
            if post.is_urgent or post is min(self._waiting.values(), key=_rank):
                self._retry_at, self._retry_seconds = 0.0, _FIRST_RETRY_SECONDS
            ended = self._waiting.get(("af", "cleared"))
            if condition in ARRESTS and ended and ended.record["sample"] == record["sample"]:
                del self._waiting["af", "cleared"]  # That is no recovery.
        elif raised and raised.is_held:  # It came and went in standby.
            del self._waiting[condition, "raised"]
        elif not record.get("replaced_by"):  # That is no recovery, and its successor follows.
            self._waiting[condition, "cleared"] = post

    def _serve(self) -> None:
        while post := self._next():
            try:
                self._send(post)
            except Exception as error:  # The words of any other might quote the address.
                cause = error if isinstance(error, WebhookError) else type(error).__name__
                self._bed.trouble(_NAME, f"{cause}; trying again")
                if self._is_closing:
                    return
                self._retry_seconds = min(2 * self._retry_seconds, _LONGEST_RETRY_SECONDS)
            else:
                self._bed.trouble(_NAME, None)
                self._finish(post)

    def _next(self) -> _Post | None:
        with self._changed:
            while True:
                self._refill()
                ready = [one for one in self._waiting.values() if not one.is_held]
                due = [one for one in ready if self._is_due(one)]
                if due and time.monotonic() >= self._retry_at:
                    self._retry_at = time.monotonic() + self._retry_seconds
                    return min(due, key=_rank)
                if self._is_closing:
                    return None
                if not due and any(one.record["priority"] == "medium" for one in ready):
                    self._bed.trouble(_NAME, "too many alarms, so all but high ones go out late")
                self._changed.wait(_LOOK_SECONDS if ready else None)

    def _refill(self) -> None:
        now = self._bed.clock.ticks()
        passed, self._refilled_at = now - self._refilled_at, now
        for priority, (most, seconds) in _BUCKETS.items():
            self._tokens[priority] = min(self._tokens[priority] + passed / seconds, most)

    def _is_due(self, post: _Post) -> bool:
        priority, age = post.record["priority"], time.monotonic() - post.made_at
        if priority == "low" and age < _LOW_WAIT_SECONDS and not self._is_closing:
            return False
        return post.is_urgent or self._tokens[priority] >= 1

    def _send(self, post: _Post) -> None:
        post.attempt += 1
        record: Record = post.record | {"bed": self._name, "attempt": post.attempt}
        text = message_text(record, self._bed.subject, time.monotonic() - post.made_at)
        priority = "2" if record.get("state") == "cleared" else _NTFY_PRIORITIES[record["priority"]]
        # ntfy fills its template from the body. Other services each look for a field of their own.
        headers = {"X-Template": "yes", "X-Message": "{{.text}}", "Priority": priority}
        self._webhook.post(record | dict.fromkeys(("text", "message", "content"), text), headers)

    def _finish(self, post: _Post) -> None:
        with self._changed:
            self._waiting = {key: one for key, one in self._waiting.items() if one is not post}
            self._retry_at, self._retry_seconds = 0.0, _FIRST_RETRY_SECONDS
            if not post.is_urgent:
                self._tokens[post.record["priority"]] -= 1
            if post.record["event"] == "test":
                self._tested_at = time.monotonic()


def _rank(post: _Post) -> tuple[int, int]:
    return PRIORITIES.index(post.record["priority"]), post.record["id"]
