"""XDF, as LabRecorder saves LSL streams."""

import logging.handlers
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from phasewatch.recordings.foreign.datasets import heading
from phasewatch.recordings.foreign.jitter import without_jitter
from phasewatch.recordings.foreign.parcels import BLOCK_ROWS, Choices, Frames
from phasewatch.recordings.markers import is_chosen
from phasewatch.recordings.sizes import check_memory, gzip_size
from phasewatch.recordings.source import printable, some_of, warn
from phasewatch_edge.errors import InputError


def read(path: Path, choices: Choices) -> Iterator[Any]:
    """One stream: that of a chosen channel, or else the one with the most samples."""
    import pandas as pd
    import pyxdf

    check_memory(path, gzip_size(path), "unless it is cut short, it")
    faults = logging.handlers.BufferingHandler(1 << 30)
    faults.setLevel(logging.ERROR)
    logging.getLogger("pyxdf").addHandler(faults)
    # The library's own smoothing would close up any dropout of under a second.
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
            any(is_chosen(name, choices) for name, _ in _channels(one)),
            len(one["time_stamps"]),
        ),
    )
    if others := [name for one in streams if one is not stream for name, _ in _channels(one)[:1]]:
        warn(
            f"one of {len(streams)} streams is read, "
            f"and not those of {some_of(map(repr, others))}; for another, name a channel of it, "
            f"as in --channel {others[0]!r}"
        )
    rate, stamps = float(stream["info"]["nominal_srate"][0]), stream["time_stamps"]
    yield Frames(rate or None)
    frame = pd.DataFrame(
        stream["time_series"],
        pd.Index(without_jitter(stamps, rate) if rate > 0 else stamps, name="time (s)"),
        [heading(name, unit) for name, unit in _channels(stream)],
    )
    yield from (
        frame.iloc[first : first + BLOCK_ROWS] for first in range(0, len(frame), BLOCK_ROWS)
    )


def _channels(stream: dict[str, Any]) -> list[tuple[str, str]]:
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
