"""Keeps what was learned on the device apart from any one runner, and from the model's file."""

import math
import zlib
from array import array
from typing import Any

import msgpack

from phasewatch_edge.engine.model import Model
from phasewatch_edge.engine.relearning import LearnedState
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.engine.state.change.profile import Bands
from phasewatch_edge.errors import InputError

FORMAT, VERSION = "phasewatch-learned", 1
_MOST_MODELS = 4


class LearnedStates:
    """States are valid only for the model that learned them, so the last few each keep a set."""

    def __init__(self) -> None:
        self._by_model: dict[int, tuple[LearnedState, ...]] = {}

    def save_from(self, runner: Runner) -> None:
        checksum = _checksum(runner.model)
        others = [entry for entry in self._by_model.items() if entry[0] != checksum and entry[1]]
        self._by_model = dict([*others[1 - _MOST_MODELS :], (checksum, runner.relearner.states)])

    def load_into(self, runner: Runner) -> None:
        if self._by_model:
            runner.relearner.restore(self._by_model.get(_checksum(runner.model), ()))

    def clear(self) -> None:
        self._by_model = {}

    def encode(self) -> bytes:
        entries = [
            [checksum, list(map(_stored, states))] for checksum, states in self._by_model.items()
        ]
        body = msgpack.packb(entries)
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
            entries = msgpack.unpackb(envelope["body"])
            self._by_model = {
                checksum: tuple(map(_restored, states)) for checksum, states in entries
            }
        except (TypeError, KeyError, msgpack.UnpackException) as error:
            raise ValueError("it is damaged") from error


def _checksum(model: Model) -> int:
    """A checksum of the parts of a model that a learned state depends on."""
    parts = [model.content.get(name) for name in ("front_end", "detectors", "profile")]
    return zlib.crc32(msgpack.packb(parts))


def _stored(state: LearnedState) -> dict[str, Any]:
    lists = {
        "lows": state.bands.lows,
        "highs": state.bands.highs,
        "allowances": state.allowances,
    }
    return {"span": state.bands.span} | {
        name: array("d", values).tobytes() for name, values in lists.items()
    }


def _restored(stored: dict[str, Any]) -> LearnedState:
    lows, highs, allowances = (array("d", stored[name]) for name in ("lows", "highs", "allowances"))
    if not math.isfinite(sum(lows + highs + allowances)):
        raise ValueError("it is damaged")
    return LearnedState(Bands(stored["span"], lows, highs), allowances)
