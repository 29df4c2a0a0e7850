"""NumPy arrays, in memory or in `.npy` files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasewatch.recordings.source import Floats, Source, check_width
from phasewatch_edge.channels import Channel, unnamed
from phasewatch_edge.errors import InputError


def open_npy(path: Path) -> Source:
    path = path.absolute()
    whole = _mapped(path)
    shape = whole.shape

    def load(first: int, last: int, columns: Sequence[int]) -> list[Floats]:
        # Mapped afresh for each window, since pages stay resident as long as their map lasts.
        values = _mapped(path)
        if values.shape != shape:
            raise InputError("the file changed while it was being read; work on a copy")
        return array_source(values, None).load(first, last, columns)

    return replace(array_source(whole, None), load=load)


def _mapped(path: Path) -> NDArray[Any]:
    try:
        values: NDArray[Any] = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, SyntaxError, TokenError, OverflowError) as error:
        raise InputError(
            "the array is cut short, damaged or made of Python objects; "
            "save its numbers again with numpy.save"
        ) from error
    return values


def array_source(values: NDArray[Any], channels: Sequence[Channel] | None) -> Source:
    if values.dtype.kind not in "biuf" or values.ndim not in (1, 2):
        raise InputError(
            f"the array has shape {values.shape} and type {values.dtype.name}; "
            "give real numbers, with one row a sample and one column a channel"
        )
    table = values[:, None] if values.ndim == 1 else values
    count, width = table.shape
    check_width(width)
    if channels is not None and len(channels) != width:
        raise InputError(f"{len(channels)} channels are named for {width} columns; name each once")

    def load(first: int, last: int, columns: Sequence[int]) -> list[Floats]:
        return [np.asarray(table[first:last, column], np.float64) for column in columns]

    return Source(tuple(channels or unnamed(width)), (1,) * width, None, count, load)
