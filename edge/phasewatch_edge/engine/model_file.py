"""The envelope of a model file: its name, version and checksum around the body."""

import os
import zlib
from collections.abc import Mapping
from typing import Any

import msgpack

from phasewatch_edge.engine.ready_model import is_ready_name, ready_path
from phasewatch_edge.errors import InputError
from phasewatch_edge.files import write_atomically

FORMAT = "phasewatch-model"
VERSION = 6
MAX_BYTES = 64 << 20
_MARK = msgpack.packb("format") + msgpack.packb(FORMAT)


def encode(content: Mapping[str, Any]) -> bytes:
    body = msgpack.packb(content)
    envelope = {"format": FORMAT, "version": VERSION, "crc32": zlib.crc32(body), "body": body}
    return bytes(msgpack.packb(envelope))


def write(path: str | os.PathLike[str], content: Mapping[str, Any]) -> None:
    data = encode(content)
    if len(data) > MAX_BYTES:
        raise InputError(f"the model would pass {MAX_BYTES >> 20} MB; train on fewer channels")
    write_atomically(path, data)


def is_model(path: str | os.PathLike[str]) -> bool:
    """Whether a file is meant as a model, be it valid or not."""
    if is_ready_name(path):
        # A WFDB record is named without its suffix, and is the user's own file too.
        return not os.path.isfile(f"{path}.hea")
    if not os.path.isfile(path):
        return os.fspath(path).endswith(".msgpack")
    return os.fspath(path).endswith(".msgpack") or _MARK in _read_bytes(path, 64)


def read(path: str | os.PathLike[str]) -> Any:
    data = _read_bytes(ready_path() if is_ready_name(path) else path, MAX_BYTES + 1)
    damaged = InputError(f"{path} is damaged or cut short; copy it again, or train it again")
    envelope = _unpack(data) if len(data) <= MAX_BYTES else None
    if not isinstance(envelope, dict) or envelope.get("format") != FORMAT:
        if _MARK in data[:64]:
            raise damaged
        raise InputError(f"{path} is not a phasewatch model; make one with `phasewatch train`")
    version, body = envelope.get("version"), envelope.get("body")
    if type(version) is not int or version < 1:
        raise damaged
    if version > VERSION:
        raise InputError(
            f"{path} has format version {version}, newer than the {VERSION} "
            "that this release reads; upgrade phasewatch"
        )
    if not isinstance(body, bytes) or zlib.crc32(body) != envelope.get("crc32"):
        raise InputError(f"{path} is damaged: its checksum is wrong; copy it again")
    # Versions 3 to 6 only add fields that may be left out.
    return _from_version_1(_unpack(body)) if version == 1 else _unpack(body)


def _from_version_1(content: Any) -> Any:
    """It keeps its own judgement of fibrillation, and finds beats as the ready model does."""
    rhythm = content.get("rhythm") if isinstance(content, dict) else None
    if not isinstance(rhythm, dict) or not isinstance(rhythm.get("decision"), dict):
        return content
    ready = read(ready_path())["rhythm"]
    decision = {key: rhythm["decision"].get(key, value) for key, value in ready["decision"].items()}
    kept = {key: value for key, value in rhythm.items() if key != "beat_network"}
    return content | {"rhythm": kept | {"beats": ready["beats"], "decision": decision}}


def _read_bytes(path: str | os.PathLike[str], count: int) -> bytes:
    try:
        with open(path, "rb") as stream:
            # Asking for the limit outright would reserve that much memory.
            return stream.read(min(count, os.fstat(stream.fileno()).st_size or count))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None


def _unpack(data: bytes) -> Any:
    try:
        return msgpack.unpackb(data, max_array_len=1 << 16, max_map_len=1 << 10)
    except (ValueError, TypeError, RecursionError, msgpack.UnpackException):
        return None
