"""Keeps what was learned on the device apart from any one runner, and from the model's file."""

import math
import zlib
from array import array
from typing import Any

import msgpack

from phasewatch_edge.engine.model import Model
from phasewatch_edge.engine.relearning import Lesson
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.engine.state.change.profile import Bands
from phasewatch_edge.errors import InputError

FORMAT, VERSION = "phasewatch-learned", 1
_MOST_MODELS = 4


class LearnedStates:
    """Lessons mean nothing to another model, so each of the latest few has a page of its own."""

    def __init__(self) -> None:
        self._pages: dict[int, tuple[Lesson, ...]] = {}

    def save_from(self, runner: Runner) -> None:
        mark = _mark(runner.model)
        others = [page for page in self._pages.items() if page[0] != mark and page[1]]
        self._pages = dict([*others[1 - _MOST_MODELS :], (mark, runner.relearner.states)])

    def load_into(self, runner: Runner) -> None:
        if self._pages:
            runner.relearner.restore(self._pages.get(_mark(runner.model), ()))

    def clear(self) -> None:
        self._pages = {}

    def encode(self) -> bytes:
        pages = [[mark, list(map(_stored, page))] for mark, page in self._pages.items()]
        body = msgpack.packb(pages)
        envelope = {"format": FORMAT, "version": VERSION, "crc32": zlib.crc32(body), "body": body}
        return bytes(msgpack.packb(envelope))

    def decode(self, data: bytes) -> None:
        """Raises ValueError if it is damaged, and InputError if it is from a later release."""
        try:
            envelope = msgpack.unpackb(data)
            if envelope["format"] == FORMAT and envelope["version"] > VERSION:
                raise InputError("it is from a newer phasewatch")
            if zlib.crc32(envelope["body"]) != envelope["crc32"]:
                raise ValueError("its checksum is wrong")
            pages = msgpack.unpackb(envelope["body"])
            self._pages = {mark: tuple(map(_restored, page)) for mark, page in pages}
        except (TypeError, KeyError, msgpack.UnpackException) as error:
            raise ValueError("it is damaged") from error


def _mark(model: Model) -> int:
    """A checksum of all that a lesson depends on."""
    parts = [model.content.get(name) for name in ("front_end", "detectors", "profile")]
    return zlib.crc32(msgpack.packb(parts))


def _stored(lesson: Lesson) -> dict[str, Any]:
    lists = {
        "lows": lesson.bands.lows,
        "highs": lesson.bands.highs,
        "allowances": lesson.allowances,
    }
    return {"span": lesson.bands.span} | {
        name: array("d", values).tobytes() for name, values in lists.items()
    }


def _restored(stored: dict[str, Any]) -> Lesson:
    lows, highs, allowances = (array("d", stored[name]) for name in ("lows", "highs", "allowances"))
    if not math.isfinite(sum(lows + highs + allowances)):
        raise ValueError("it is damaged")
    return Lesson(Bands(stored["span"], lows, highs), allowances)
