"""WFDB records, with one segment or many."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from phasewatch.recordings.dates import Dates
from phasewatch.recordings.source import Floats, Source, check_width, labelled, printable
from phasewatch.recordings.wfdb_header import read_header
from phasewatch_edge.errors import InputError

_NOTHING = "~"
_LAYOUT = ("file_name", "fmt", "n_sig", "byte_offset", "samps_per_frame", "skew", "init_value")
_BAD_HEADER = "is not a valid WFDB header; check its first line and those of its signals"
_BAD_SIGNAL = "describes a signal file that is cut short or damaged; copy the record again"
# The compressed formats have no fixed size.
_BYTES_A_SAMPLE = {"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4}
_PACKED_BYTES_A_SAMPLE = {"212": 3 / 2, "310": 4 / 3, "311": 4 / 3}


def open_wfdb(path: Path) -> Source:
    # wfdb opens files through fsspec, which takes a path for a URL unless it is absolute and
    # free of "::".
    path = path.absolute()
    if "::" in str(path):
        raise InputError("a WFDB record cannot be read from a path with '::' in it; rename it")
    header = _read_header(path)
    is_split = getattr(header, "seg_name", None)
    source = _join_segments(path, header) if is_split else _Segment(path, header).source()
    start = header.start
    return replace(source, dates=Dates.starting(start)) if start else source


@contextmanager
def _refusing(path: Path, problem: str) -> Iterator[None]:
    """wfdb raises whatever a bad file happens to cause, bare `Exception` included."""
    try:
        yield
    except (PermissionError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{printable(path.name)} {problem}") from error


def _read_header(path: Path) -> Any:
    _require(path)
    with _refusing(path, _BAD_HEADER):
        header = read_header(path)
    if not header.n_sig:
        raise InputError("the record has no signals, at most annotations; give one with signals")
    check_width(header.n_sig)
    if not getattr(header, "seg_name", None) and len(header.file_name or ()) != header.n_sig:
        raise InputError(f"{printable(path.name)} {_BAD_HEADER}")
    return header


def _require(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"{printable(path.name)} is missing; put it beside the record's header")


class _Segment:
    def __init__(self, path: Path, header: Any) -> None:
        self.path = path
        self.header = header
        self.per_frame = tuple(count or 1 for count in header.samps_per_frame)
        self.frames = 0
        self.whole: list[Floats] | None = None

    def source(self) -> Source:
        header = self.header
        if set(header.file_name) == {_NOTHING}:
            raise InputError("this header only lists a record's channels; name the record itself")
        for name in dict.fromkeys(header.file_name):
            self._check_size(name)
        self.frames = frames = header.sig_len or min(map(self._frames_in, header.file_name))
        if not frames:
            raise InputError("there are no samples; give a recording that holds a signal")
        # Format 8 stores differences, so a window depends on all that comes before it.
        if "8" in header.fmt:
            self.whole = self._read(0, frames, range(header.n_sig))
        else:
            self._read(frames - 1, frames, range(header.n_sig))  # fail now, not hours into a scan
        channels = labelled(zip(header.sig_name, header.units, strict=True))
        return Source(channels, self.per_frame, float(header.fs), frames, self._load)

    def _storage(self, name: str) -> tuple[int, float]:
        """The bytes before a file's first frame, and in each frame; 0 if it is compressed."""
        header = self.header
        signals = [index for index, other in enumerate(header.file_name) if other == name]
        width = (_BYTES_A_SAMPLE | _PACKED_BYTES_A_SAMPLE).get(header.fmt[signals[0]], 0)
        samples = sum(self.per_frame[index] for index in signals)
        return header.byte_offset[signals[0]] or 0, samples * width

    def _frames_in(self, name: str) -> int:
        offset, frame = self._storage(name)
        size = max((self.path.parent / name).stat().st_size - offset, 0)
        if frame:
            return math.floor(size / frame + 1e-6)
        import soundfile  # The compressed formats are FLAC.

        with _refusing(self.path, _BAD_SIGNAL):
            count = int(soundfile.info(self.path.parent / name).frames) - offset
        return int(count // self.per_frame[self.header.file_name.index(name)])

    def _check_size(self, name: str) -> None:
        file = self.path.parent / name
        _require(file)
        offset, frame = self._storage(name)
        needed = offset + math.floor((self.header.sig_len or 0) * frame)
        if (size := file.stat().st_size) < needed:
            raise InputError(
                f"{printable(name)} is cut short, with {size} of {needed} bytes; copy it again"
            )

    def _load(self, first: int, last: int, columns: Sequence[int]) -> list[Floats]:
        if self.whole is None:
            return self._read(first, last, columns)
        return [
            self.whole[column][first * self.per_frame[column] : last * self.per_frame[column]]
            for column in columns
        ]

    def _read(self, first: int, last: int, columns: Sequence[int]) -> list[Floats]:
        """`rdrecord` would read the header again, and cannot seek unless that states a length."""
        from wfdb.io._signal import _rd_segment

        record = copy(self.header)
        with _refusing(self.path, _BAD_SIGNAL):
            record.e_d_signal = _rd_segment(
                **{field: copy(getattr(record, field)) for field in _LAYOUT},
                dir_name=str(self.path.parent),
                pn_dir=None,
                sig_len=self.frames,
                sampfrom=first,
                sampto=last,
                channels=list(range(record.n_sig)),
                ignore_skew=False,
            )
            signals = record.dac(expanded=True)
        return [signals[column] for column in columns]


def _join_segments(path: Path, header: Any) -> Source:
    """wfdb's own joining fails on windows that hold only a gap, or lack a chosen signal."""
    layout = None
    parts: list[tuple[int, Source]] = []
    frames = 0
    for name, length in zip(header.seg_name, header.seg_len, strict=True):
        if name != _NOTHING:
            part_path = path.with_name(f"{name}.hea")
            part_header = _read_header(part_path)
            if getattr(part_header, "seg_name", None) or (part_header.sig_len or 0) != length:
                raise InputError(f"{printable(part_path.name)} {_BAD_HEADER}")
            segment = _Segment(part_path, part_header)
            layout = layout or segment
            if length:
                parts.append((frames, segment.source()))
        frames += length
    if layout is None:
        raise InputError("every segment of the record is a gap; give one with signals")
    channels = labelled(zip(layout.header.sig_name, layout.header.units, strict=True))
    per_frame = layout.per_frame
    is_fixed = header.layout == "fixed"

    def place_in(part: Source, column: int) -> int | None:
        names = [channel.name for channel in part.channels]
        if is_fixed and column < len(names):
            return column
        return names.index(channels[column].name) if channels[column].name in names else None

    for _, part in parts:
        for column in range(len(channels)):
            place = place_in(part, column)
            if place is not None and part.per_frame[place] != per_frame[column]:
                raise InputError("a signal changes rate between segments; read them one by one")

    def load(first: int, last: int, columns: Sequence[int]) -> list[Floats]:
        windows = {c: np.full((last - first) * per_frame[c], np.nan) for c in columns}
        for start, part in parts:
            low, high = max(first, start), min(last, start + int(part.frames))
            if low >= high:
                continue
            places = {c: place for c in columns if (place := place_in(part, c)) is not None}
            loaded = part.load(low - start, high - start, list(places.values())) if places else []
            for column, values in zip(places, loaded, strict=True):
                offset = (low - first) * per_frame[column]
                windows[column][offset : offset + len(values)] = values
        return list(windows.values())

    return Source(channels, per_frame, float(header.fs), frames, load)
