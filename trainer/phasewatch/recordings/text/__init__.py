"""Delimited text."""

from pathlib import Path

import numpy as np

from phasewatch.recordings.arrays import array_source
from phasewatch.recordings.source import Source
from phasewatch_edge.errors import InputError


def open_text(path: Path, rate: float | None) -> Source:
    try:
        lines = path.read_text().replace(",", " ").splitlines()
        return array_source(np.loadtxt(lines, ndmin=2), None)
    except ValueError as error:
        raise InputError("this is not a table of numbers; export it as CSV") from error
