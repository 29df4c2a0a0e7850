"""The rolling recording on disk: files of chunks, each of which can be checked and read alone."""

import math
import operator
import os
import re
import struct
import zlib
from array import array
from collections.abc import Iterator
from contextlib import suppress
from itertools import repeat
from typing import NamedTuple

import msgpack

from phasewatch_edge.channels import Channel
from phasewatch_edge.errors import UnavailableError
from phasewatch_edge.limits import MAX_CHANNELS

FOLDER, VERSION = "signal", 1
MOST_VALUES = 1 << 15  # In a chunk.
_MARK = b"pwsignal"
_HEADER = struct.Struct("<8sHII")  # The mark, the version, the body's length, and a CRC-32.
_NAME = re.compile(r"[0-9]{10}-[0-9]{10}\.bin")
# With the chunks' own bytes, this keeps a day of one lead at 250 Hz within 64 MB.
_MOST_BYTES_A_VALUE = 2.75
_ALWAYS_EXACT_VALUES_A_SECOND = 64

# A centre, or None if the values are exact, and their bytes.
Column = tuple[float | None, bytes]


class Chunk(NamedTuple):
    start: float  # Seconds along this patient's recording.
    rate: float
    samples: int
    channels: tuple[Channel, ...]
    hold: float | None
    time: float  # When its last sample came, by the wall clock and in the log's own time.
    own_time: int
    last_id: int  # That of the log's latest record.
    states: list[tuple[int, list[str]]]  # From each of these samples on: the alarms, and `standby`.
    columns: list[Column]

    @property
    def end(self) -> float:
        return self.start + self.samples / self.rate

    def holding(self, values: "array[float]") -> "Chunk":
        width = len(self.channels)
        is_slow = self.rate * width <= _ALWAYS_EXACT_VALUES_A_SECOND
        columns = [_packed(values[place::width], must_be_exact=is_slow) for place in range(width)]
        return self._replace(samples=len(values) // width, columns=columns)

    def values(self, place: int) -> "array[float]":
        centre, packed = self.columns[place]
        count, size = self.samples, self.samples * (8 if centre is None else 3)
        try:
            data = zlib.decompressobj().decompress(packed, size)
        except zlib.error:
            data = b""
        if len(data) != size:
            return array("d", [math.nan]) * count
        if centre is None:
            return array("d", data)
        singles = bytearray(4 * count)
        for byte in range(3):
            singles[byte + 1 :: 4] = data[byte * count : (byte + 1) * count]
        return array("d", map(operator.add, array("f", singles), repeat(centre)))

    def encode(self) -> bytes:
        channels = [(one.name, one.unit) for one in self.channels]
        body: bytes = msgpack.packb(self._asdict() | {"channels": channels})
        return _HEADER.pack(_MARK, VERSION, len(body), zlib.crc32(body, VERSION)) + body


def file_name(number: int, own_time: int) -> str:
    return f"{number:010}-{own_time:010}.bin"


def numbers_in(path: str) -> tuple[int, int]:
    """Its place in the order of files, and the own time of its first chunk."""
    name = os.path.basename(path)
    return int(name[:10]), int(name[11:21])


def files_in(log_folder: str) -> list[str]:
    """The oldest first."""
    folder = os.path.join(log_folder, FOLDER)
    names = os.listdir(folder) if os.path.isdir(folder) else []
    return [os.path.join(folder, name) for name in sorted(names) if _NAME.fullmatch(name)]


def read_chunks(path: str) -> Iterator[Chunk]:
    """Passes over what a power cut or a bad card has damaged, and a file that has just gone."""
    data = b""
    with suppress(FileNotFoundError), open(path, "rb") as stream:
        data = stream.read()
    at = 0
    while 0 <= (at := data.find(_MARK, at)) <= len(data) - _HEADER.size:
        _, version, length, checksum = _HEADER.unpack_from(data, at)
        body = data[at + _HEADER.size : at + _HEADER.size + length]
        if not body or zlib.crc32(body, version) != checksum:
            at += len(_MARK)
            continue
        if version > VERSION:
            raise UnavailableError(f"{path} is from a newer phasewatch; upgrade")
        at += _HEADER.size + length
        if chunk := _decoded(body):
            yield chunk


def _packed(values: "array[float]", *, must_be_exact: bool) -> Column:
    """A converter's few levels pack well as they are. Other values keep 16 significant bits."""
    exact = zlib.compress(values, 4)
    if must_be_exact or len(exact) <= _MOST_BYTES_A_VALUE * len(values):
        return None, exact
    some = sorted(filter(math.isfinite, values[:: len(values) // 64 + 1])) or [0.0]
    centre = some[len(some) // 2]
    singles = array("f", map(operator.sub, values, repeat(centre))).tobytes()
    return centre, zlib.compress(b"".join(singles[byte::4] for byte in (1, 2, 3)), 4)


def _decoded(body: bytes) -> Chunk | None:
    with suppress(ValueError, TypeError, KeyError, OverflowError, msgpack.UnpackException):
        fields = msgpack.unpackb(body)
        chunk = Chunk(
            float(fields["start"]),
            float(fields["rate"]),
            int(fields["samples"]),
            tuple(Channel(str(name), str(unit)) for name, unit in fields["channels"]),
            fields["hold"] and float(fields["hold"]),
            float(fields["time"]),
            int(fields["own_time"]),
            int(fields["last_id"]),
            [(int(sample), list(map(str, words))) for sample, words in fields["states"]],
            [(centre and float(centre), b"" + data) for centre, data in fields["columns"]],
        )
        width = len(chunk.channels)
        fits = 0 < chunk.samples * width <= MOST_VALUES and len(chunk.columns) == width
        if fits and width <= MAX_CHANNELS and chunk.rate > 0 and math.isfinite(chunk.end):
            return chunk
    return None
