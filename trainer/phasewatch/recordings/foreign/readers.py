"""The formats whose libraries leave little to do: Parquet, BrainVision and Biopac."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from phasewatch.recordings.foreign.parcels import BLOCK_ROWS, Choices, Frames, Signals
from phasewatch.recordings.raw import raw_source
from phasewatch.recordings.sizes import check_values
from phasewatch.recordings.source import BLOCK_VALUES, labelled, printable
from phasewatch_edge.errors import InputError

_MOST_A_FRAME = 1 << 16


def parquet(path: Path, choices: Choices) -> Iterator[Any]:
    import pyarrow.parquet

    with path.open("rb") as stream:
        file = pyarrow.parquet.ParquetFile(stream, page_checksum_verification=True)
        check_values(path, file.metadata.num_rows * file.metadata.num_columns)
        yield Frames()
        for batch in file.iter_batches(BLOCK_ROWS, use_threads=False):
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
