"""One function a format. Each gives the parcels of `parcels.py`, and imports its own library."""

import csv
import io
import logging.handlers
import math
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from phasewatch.recordings.foreign.parcels import Frames, Signals, Text
from phasewatch.recordings.markers import is_chosen
from phasewatch.recordings.raw import raw_source
from phasewatch.recordings.source import BLOCK_VALUES, labelled, printable, warn
from phasewatch_edge.errors import InputError

Choices = Sequence[str | int]

_BLOCK_ROWS = 1 << 16
_MOST_A_FRAME = 1 << 16


def matlab(path: Path, choices: Choices) -> Iterator[Any]:
    from scipy.io import loadmat

    from phasewatch.recordings.foreign.variables import as_table

    return as_table(loadmat(path, simplify_cells=True), choices)


def matlab_hdf5(path: Path, choices: Choices) -> Iterator[Any]:
    from pymatreader import read_mat

    from phasewatch.recordings.foreign.variables import as_table

    return as_table(_in_order(read_mat(path)), choices)


def _in_order(content: Any) -> Any:
    """The library gives variables in an order that changes from run to run."""
    return (
        {key: _in_order(content[key]) for key in sorted(content)}
        if isinstance(content, dict)
        else content
    )


def workbook(path: Path, choices: Choices) -> Iterator[Any]:
    """The sheet with the most numbers, as text: it may have titles and units above its table."""
    from python_calamine import CalamineWorkbook

    with path.open("rb") as stream:
        book = CalamineWorkbook.from_filelike(stream)
    sheets = [book.get_sheet_by_name(name) for name in book.sheet_names]
    counts = [
        one.height and sum(isinstance(cell, int | float) for row in one.iter_rows() for cell in row)
        for one in sheets
    ]
    sheet = sheets[int(np.argmax(counts))]
    if not sheet.height:
        raise InputError("the workbook is empty; give one that holds a signal")
    if sum(map(bool, counts)) > 1:
        warn(f"only sheet {sheets.index(sheet) + 1} is read, which holds the most numbers")
    yield Text()
    rows = iter(sheet.iter_rows())
    while block := list(islice(rows, _BLOCK_ROWS)):
        text = io.StringIO()
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
            map(_cell_text, row) for row in block
        )
        yield text.getvalue()


def _cell_text(cell: object) -> str:
    """A number is written so that its point cannot be taken to set off thousands."""
    if isinstance(cell, float):
        text = repr(cell)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text.removesuffix(".0")
    return " ".join(str(cell).split())


def parquet(path: Path, choices: Choices) -> Iterator[Any]:
    import pyarrow.parquet

    with path.open("rb") as stream:
        file = pyarrow.parquet.ParquetFile(stream, page_checksum_verification=True)
        yield Frames()
        for batch in file.iter_batches(_BLOCK_ROWS, use_threads=False):
            yield batch.to_pandas(use_threads=False)


def brainvision(path: Path, choices: Choices) -> Iterator[Any]:
    import mne

    try:
        source = raw_source(mne.io.read_raw_brainvision(path, verbose="error"))
    except FileNotFoundError as error:
        name = printable(Path(error.filename or "its data file").name)
        raise InputError(f"{name} is missing; put it beside the .vhdr, under that name") from None
    yield Signals(source.channels, source.per_frame, source.frame_rate)
    step, frames = BLOCK_VALUES // len(source.channels), int(source.frames)
    for first in range(0, frames, step):
        yield np.column_stack(
            source.load(first, min(first + step, frames), range(len(source.channels)))
        )


def biopac(path: Path, choices: Choices) -> Iterator[Any]:
    import bioread

    file = bioread.read_file(str(path))
    channels = [one for one in file.channels if one.point_count]
    span = math.lcm(*(one.frequency_divider for one in channels))
    per_frame = tuple(span // one.frequency_divider for one in channels)
    if not 0 < sum(per_frame) <= _MOST_A_FRAME or min(per_frame) < 1:
        raise ValueError
    yield Signals(
        labelled((one.name, one.units) for one in channels),
        per_frame,
        file.samples_per_second / span,
    )
    values = [one.data for one in channels]
    frames = max(len(one) // count for one, count in zip(values, per_frame, strict=True))
    for first in range(0, frames, step := BLOCK_VALUES // sum(per_frame)):
        last = min(first + step, frames)
        pieces = [
            one[first * count : last * count] for one, count in zip(values, per_frame, strict=True)
        ]
        yield np.hstack(
            [
                np.append(piece, np.full((last - first) * count - len(piece), np.nan)).reshape(
                    -1, count
                )
                for piece, count in zip(pieces, per_frame, strict=True)
            ]
        )


def xdf(path: Path, choices: Choices) -> Iterator[Any]:
    """One stream: that of a chosen channel, or else the one with the most samples."""
    import pandas as pd
    import pyxdf

    faults = logging.handlers.BufferingHandler(1 << 30)
    faults.setLevel(logging.ERROR)
    logging.getLogger("pyxdf").addHandler(faults)
    streams, _ = pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)
    streams = [
        one
        for one in streams
        if isinstance(one["time_series"], np.ndarray) and one["time_series"].size
    ]
    if not streams:
        raise InputError("it holds no stream of numbers; give a recording that holds a signal")
    if faults.buffer:
        warn("part of the file is damaged, and is left out")
    stream = max(
        streams,
        key=lambda one: (
            any(is_chosen(name, choices) for name, _ in _xdf_channels(one)),
            len(one["time_stamps"]),
        ),
    )
    if others := [
        name for one in streams if one is not stream for name, _ in _xdf_channels(one)[:1]
    ]:
        warn(
            f"one of {len(streams)} streams is read; for another, name a channel of it, "
            f"as in --channel {others[0]!r}"
        )
    yield Frames(float(stream["info"]["nominal_srate"][0]) or None)
    headings = [f"{name} ({unit})" if unit else name for name, unit in _xdf_channels(stream)]
    frame = pd.DataFrame(
        stream["time_series"], pd.Index(stream["time_stamps"], name="time (s)"), headings
    )
    yield from (
        frame.iloc[first : first + _BLOCK_ROWS] for first in range(0, len(frame), _BLOCK_ROWS)
    )


def _xdf_channels(stream: dict[str, Any]) -> list[tuple[str, str]]:
    """Where it does not describe them, they are named after the stream."""
    info, width = stream["info"], stream["time_series"].shape[1]
    try:
        described = info["desc"][0]["channels"][0]["channel"]
        found = [(one["label"][0] or "", (one["unit"] or [""])[0] or "") for one in described]
    except (LookupError, TypeError):
        found = []
    if len(found) != width:
        found = [(f"{info['name'][0]}{f' {n}' * (width > 1)}", "") for n in range(width)]
    return [(printable(name), printable(unit).replace("microvolts", "uV")) for name, unit in found]
