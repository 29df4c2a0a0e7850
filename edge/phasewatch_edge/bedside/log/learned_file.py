"""Keeps the states learned on the device in the log's folder, so that they survive a restart."""

import contextlib
import logging
import os
from functools import partial

from phasewatch_edge.bedside.alarms.table import Record
from phasewatch_edge.bedside.bed import Bed, Output
from phasewatch_edge.bedside.log.disk import disk_writer
from phasewatch_edge.errors import InputError
from phasewatch_edge.files import write_atomically

log = logging.getLogger(__name__)

_NAME = "learned states"


class LearnedFile(Output):
    def __init__(self, bed: Bed, folder: str) -> None:
        self._states, path = bed.pipeline.detection.learned_states, f"{folder}/learned.msgpack"
        self._delivery = disk_writer(bed, _NAME, partial(write_atomically, path), capacity=1)
        try:
            with contextlib.suppress(FileNotFoundError), open(path, "rb") as stream:
                self._states.decode(stream.read())
            self._states.load_into(bed.runner)
        except (ValueError, InputError) as error:
            self._states.clear()
            os.replace(path, f"{path}.unread")
            bed.trouble(_NAME, f"cannot use {path} ({error}), so it is set aside; relearn")
        if count := len(bed.runner.relearner.states):
            log.info("States learned here before, and still taken for normal: %d", count)

    def take(self, record: Record) -> None:
        is_news = record["event"] == "relearn" and record["state"] in ("finished", "undone")
        if is_news or record["event"] == "new_patient":
            self._delivery.put(self._states.encode())

    def close(self) -> None:
        self._delivery.close(5.0)
