"""Keeps the states learned on the device in the log's folder, so that they survive a restart."""

import contextlib
import logging
import os

from phasewatch_edge.bedside.annunciator import Record
from phasewatch_edge.bedside.delivery import Delivery
from phasewatch_edge.bedside.desk import Desk, Output
from phasewatch_edge.errors import InputError
from phasewatch_edge.files import write_atomically

log = logging.getLogger(__name__)

_NAME = "learned states"


class LearnedFile(Output):
    def __init__(self, desk: Desk, folder: str) -> None:
        self._desk, self._path = desk, os.path.join(folder, "learned.msgpack")
        self._delivery = Delivery(self._write, self._fail, capacity=1)
        try:
            with contextlib.suppress(FileNotFoundError), open(self._path, "rb") as stream:
                desk.feed.learned_states.decode(stream.read())
            desk.feed.learned_states.load_into(desk.runner())
        except (ValueError, InputError) as error:
            desk.feed.learned_states.clear()
            os.replace(self._path, f"{self._path}.unread")
            desk.trouble(_NAME, f"cannot use {self._path} ({error}), so it is set aside; relearn")
        if count := len(desk.runner().relearner.states):
            log.info("States learned here before, and still taken for normal: %d", count)

    def take(self, record: Record) -> None:
        is_news = record["event"] == "relearn" and record["state"] in ("finished", "undone")
        if is_news or record["event"] == "new_patient":
            self._delivery.put(self._desk.feed.learned_states.encode())

    def close(self) -> None:
        self._delivery.close(5.0)

    def _write(self, data: bytes) -> None:
        write_atomically(self._path, data)
        self._desk.trouble(_NAME, None)

    def _fail(self, error: Exception) -> None:
        self._desk.trouble(_NAME, f"will not survive a restart ({error})")
