"""For each row of the trends, the seconds in which the heart was watched, and those in `af`.

They have a file of their own, so that a service which is rolled back can still keep its trends.
"""

import itertools
import struct
from collections.abc import Iterable
from typing import NamedTuple

from phasewatch_edge.errors import UnavailableError

FILE_NAME = "af.bin"
VERSION = 1
_MARK = b"pwatrial"
_HEADER = struct.Struct("<8sI")  # The mark and the version.
_ROW = struct.Struct("<IBB")  # The own time of its start, and an `AfRow`.


class AfRow(NamedTuple):
    watched: int
    af: int


BLANK = AfRow(0, 0)


class Burden(NamedTuple):
    episodes: int
    seconds: float
    watched_seconds: float


class AfRing:
    def __init__(self, data: bytes, rows: int, row_seconds: int) -> None:
        """Bytes that are not a ring give an empty one."""
        self._rows, self._row_seconds, size = rows, row_seconds, _HEADER.size + rows * _ROW.size
        data = data if data.startswith(_MARK) else _HEADER.pack(_MARK, VERSION)
        self.data = bytearray(data[:size].ljust(size, b"\0"))
        if _HEADER.unpack_from(self.data)[1] > VERSION:
            raise UnavailableError(f"{FILE_NAME} is from a newer phasewatch; upgrade")

    def rows(self, starts: Iterable[int]) -> dict[int, AfRow]:
        """By own time. There is none where the alarm was turned off, or nothing ran."""
        return {start: row for start in starts if (row := self._row_at(start)) is not None}

    def count(self, start: int, is_in_af: bool | None) -> slice:
        """Add a second to a row; None if it was not watched. Gives the bytes that changed."""
        row, place = self._row_at(start) or BLANK, self._place(start)
        if is_in_af is not None and row.watched < self._row_seconds:
            row = AfRow(row.watched + 1, row.af + is_in_af)
        _ROW.pack_into(self.data, place, start, *row)
        return slice(place, place + _ROW.size)

    def _row_at(self, start: int) -> AfRow | None:
        own_time, watched, af = _ROW.unpack_from(self.data, self._place(start))
        is_whole = own_time == start and af <= watched <= self._row_seconds
        return AfRow(watched, af) if is_whole else None

    def _place(self, start: int) -> int:
        return _HEADER.size + start // self._row_seconds % self._rows * _ROW.size


def burden_of(rows: Iterable[AfRow]) -> Burden:
    """An episode goes on through time that was not watched."""
    watched = [row for row in rows if row.watched]
    episodes = sum(is_af for is_af, _ in itertools.groupby(row.af > 0 for row in watched))
    return Burden(episodes, sum(row.af for row in watched), sum(row.watched for row in watched))
