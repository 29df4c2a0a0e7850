"""EDF, EDF+ and BDF.

edfio decodes and calibrates. It is handed the header and just the data records of a window,
because it would load a BDF file whole, and it joins the stretches of a discontinuous file.
"""

import math
import re
import warnings
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from phasewatch.recordings.dates import Dates
from phasewatch.recordings.source import MAX_STRETCHED_SAMPLES, Floats, Source, labelled, warn
from phasewatch_edge.errors import InputError

_FIXED_HEADER = 256
_KIND, _RECORDS, _DURATION = slice(192, 197), slice(236, 244), slice(244, 252)
_HEADER_SIZE, _SIGNALS = slice(184, 192), slice(252, 256)
_RECORDING, _START = slice(88, 168), slice(168, 184)
_DAMAGED = "the EDF header is cut short or damaged; copy or export the file again"


def open_edf(path: Path) -> Source:
    try:
        return _EdfFile(path).source()
    except InputError:
        raise
    except (ValueError, ArithmeticError) as error:
        # The library's message may quote the header, and with it the patient.
        raise InputError(_DAMAGED) from error


class _EdfFile:
    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        with path.open("rb") as file:
            fixed = file.read(_FIXED_HEADER)
            count = int(_number(fixed[_SIGNALS]))
            table = file.read(256 * max(count, 0))
        if count < 1 or len(table) < 256 * count:
            raise InputError(_DAMAGED)
        self.header = _mended(fixed + table, count)
        fixed, table = self.header[:_FIXED_HEADER], self.header[_FIXED_HEADER:]
        self.is_bdf = fixed.startswith(b"\xff")
        self.duration = float(fixed[_DURATION])
        labels = [table[16 * n : 16 * n + 16].strip() for n in range(count)]
        lengths = [int(table[216 * count + 8 * n :][:8]) for n in range(count)]
        annotations = b"BDF Annotations" if self.is_bdf else b"EDF Annotations"
        if all(label == annotations for label in labels):
            raise InputError("the file holds only annotations; give the file with the signals")
        if min(lengths) < 1 or not 0 < self.duration < math.inf:
            raise InputError(_DAMAGED)
        sizes = [length * (3 if self.is_bdf else 2) for length in lengths]
        self.record_size = sum(sizes)
        self.records = self._count_records(int(fixed[_RECORDS]))
        self.starts: Floats | None = None
        if fixed[_KIND].endswith(b"+D") and annotations in labels:
            self.starts = self._record_starts(sum(sizes[: labels.index(annotations)]))

    def source(self) -> Source:
        signals = self._decode(0, 1)
        channels = labelled((_text(s.label), _text(s.physical_dimension)) for s in signals)
        per_frame = tuple(signal.samples_per_data_record for signal in signals)
        for channel, signal in zip(channels, signals, strict=True):
            low, high = signal.physical_range
            if signal.digital_min == signal.digital_max or low == high:
                warn(f"channel {channel.name!r} has no calibration; it is read as raw counts")
        frames = self.records if self.starts is None else float(self.starts[-1]) + 1
        if frames > self.records and frames * max(per_frame) > MAX_STRETCHED_SAMPLES:
            raise InputError(
                f"its gaps stretch it past {MAX_STRETCHED_SAMPLES:,} samples; "
                "export one stretch at a time"
            )
        load = self._load if self.starts is None else self._load_with_gaps
        return Source(channels, per_frame, 1 / self.duration, frames, load, self._dates())

    def _dates(self) -> Dates | None:
        """A file that was made anonymous says so, or starts on the first day of EDF's calendar."""
        start = self.header[_START].decode("latin-1")
        if self.header[_RECORDING].startswith(b"Startdate X") or start.startswith("01.01.85"):
            return None
        try:
            moment = datetime.strptime(start, "%d.%m.%y%H.%M.%S")
        except ValueError:
            return None
        # Two digits stand for 1985 to 2084.
        return Dates.starting(moment.replace(year=1985 + (moment.year - 1985) % 100))

    def _count_records(self, promised: int) -> int:
        found, spare = divmod(self.path.stat().st_size - len(self.header), self.record_size)
        if found == 0 or (spare and found < promised):
            raise InputError(
                f"the file is cut short after {found * self.duration:g} s; copy or export it again"
            )
        if promised not in (found, -1):
            warn(
                f"the header counts {promised * self.duration:g} s but the file holds "
                f"{found * self.duration:g} s; reading what it holds"
            )
        elif spare:
            warn("the file ends with part of a data record, which is left out")
        return found

    def _record_starts(self, offset: int) -> Floats:
        """When each data record starts, in record lengths from the first."""
        onsets = np.empty(self.records)
        with self.path.open("rb", buffering=0) as file:
            for record in range(self.records):
                file.seek(len(self.header) + record * self.record_size + offset)
                stamp = re.match(rb"[+-][0-9]+(\.[0-9]*)?(?=[\x14\x15])", file.read(40))
                if not stamp:
                    raise InputError(f"data record {record} has no time; export the file again")
                onsets[record] = float(stamp[0])
        starts: Floats = (onsets - onsets[0]) / self.duration
        if (np.diff(starts) < 0.99).any():
            raise InputError("its data records overlap in time; export the file again")
        return starts

    def _decode(self, first: int, last: int) -> Sequence[Any]:
        import edfio

        size = (last - first) * self.record_size
        with self.path.open("rb") as file:
            file.seek(len(self.header) + first * self.record_size)
            records = file.read(size)
        if len(records) < size:
            raise InputError("the file shrank while it was being read; work on a copy")
        header = bytearray(self.header)
        header[_HEADER_SIZE] = b"%-8d" % len(header)
        header[_RECORDS] = b"%-8d" % (last - first)
        decode = edfio.read_bdf if self.is_bdf else edfio.read_edf
        return decode(bytes(header) + records, header_encoding="latin-1").signals

    def _load(self, first: int, last: int, columns: Sequence[int]) -> list[Floats]:
        signals = self._decode(first, last)
        with warnings.catch_warnings(action="ignore"):  # missing calibration is reported on opening
            return [signals[column].data for column in columns]

    def _load_with_gaps(self, first: int, last: int, columns: Sequence[int]) -> list[Floats]:
        assert self.starts is not None
        # One record more on each side keeps the range from being empty inside a gap.
        low = max(int(np.searchsorted(self.starts, first)) - 1, 0)
        high = min(int(np.searchsorted(self.starts, last)) + 1, self.records)
        spread = []
        for values in self._load(low, high, columns):
            per_frame = len(values) // (high - low)
            origins = np.rint(self.starts[low:high] * per_frame).astype(np.int64)
            places = (origins[:, None] + np.arange(per_frame)).ravel() - first * per_frame
            window = np.full((last - first) * per_frame, np.nan)
            inside = (places >= 0) & (places < len(window))
            window[places[inside]] = values[inside]
            spread.append(window)
        return spread


def _number(field: bytes) -> bytes:
    """Writers leave decimal commas, a point after a whole number, and NULs in place of spaces."""
    return re.sub(rb"\.0*$", b"", field.replace(b"\0", b" ").replace(b",", b".").strip())


def _mended(header: bytes, count: int) -> bytes:
    """With its numbers written plainly, and stand-ins for those that can be done without."""
    mended = bytearray(header.replace(b"\0", b" "))
    fields = [(_RECORDS, b"-1"), (_DURATION, b""), (_SIGNALS, b"")]
    for offset, stand_in in ((104, b"0"), (112, b"0"), (120, b"0"), (128, b"0"), (216, b"")):
        starts = (_FIXED_HEADER + offset * count + 8 * n for n in range(count))
        fields += [(slice(start, start + 8), stand_in) for start in starts]
    for field, stand_in in fields:
        number = _number(header[field])
        is_needless = not number or (field == _RECORDS and not number.isdigit())
        mended[field] = (stand_in if is_needless else number).ljust(field.stop - field.start)
    return bytes(mended)


def _text(field: str) -> str:
    """Headers should be ASCII, but writers put the micro sign there in UTF-8 or Latin-1."""
    try:
        return field.encode("latin-1").decode("utf-8")
    except UnicodeError:
        return field
