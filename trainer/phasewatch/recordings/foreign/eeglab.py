"""EEGLAB's datasets: a MATLAB structure, whose samples may lie beside it in an `.fdt` file."""

from collections.abc import Iterator, Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from phasewatch.recordings.foreign.parcels import Signals
from phasewatch.recordings.sizes import check_values
from phasewatch.recordings.source import BLOCK_VALUES, check_width, labelled, printable, warn
from phasewatch_edge.errors import InputError

Structure = Mapping[str, Any]

_FIELDS = {"data", "nbchan", "pnts", "srate"}


def find(content: Structure) -> Structure | None:
    """Newer versions save its fields as the file's variables, and older ones as one, `EEG`."""
    structures = (one for one in (content, *content.values()) if isinstance(one, dict))
    return next((one for one in structures if one.keys() >= _FIELDS), None)


def read(path: Path, study: Structure) -> Iterator[Any]:
    width, epochs = int(study["nbchan"]), int(study.get("trials", 1))
    check_width(width)
    count, data, step = int(study["pnts"]) * epochs, study["data"], BLOCK_VALUES // width
    if isinstance(data, str):
        beside = _samples_file(path, data, 4 * width * count)
        blocks = (
            np.fromfile(beside, "<f4", width * step, offset=4 * width * first).reshape(-1, width)
            for first in range(0, count, step)
        )
    else:
        check_values(path, np.size(data))
        rows = np.reshape(data, (width, -1), order="F").T
        blocks = (rows[first : first + step] for first in range(0, len(rows), step))
    if epochs > 1:
        warn(f"its {epochs} epochs are read end to end, and each join may look like a change")
    elif cuts := _field(study.get("event"), "type").count("boundary"):
        warn(f"it was cut at boundary events ({cuts}), and each cut may look like a change")
    names = _field(study.get("chanlocs"), "labels")
    names = names if len(names) == width else [""] * width
    yield Signals(labelled((name, "uV") for name in names), (1,) * width, float(study["srate"]))
    yield from blocks


def _field(structures: Any, name: str) -> list[str]:
    """SciPy gives an array of structures as a list, and pymatreader as a structure of lists."""
    if isinstance(structures, dict):
        found = structures.get(name, [])
        values = found if isinstance(found, list) else [found]
    else:
        values = [one.get(name) for one in structures] if isinstance(structures, list) else []
    return [one if isinstance(one, str) else "" for one in values]


def _samples_file(path: Path, stated: str, size: int) -> Path:
    """A pair that was renamed still holds its old name, which may now be another recording's."""
    name = PureWindowsPath(stated).name
    if not name.lower().endswith(".fdt"):
        raise InputError("its samples are not in an .fdt file; save it again with a recent EEGLAB")
    found = next(filter(Path.is_file, (path.with_suffix(".fdt"), path.with_name(name))), None)
    if not found:
        raise InputError(f"{printable(name)} is missing; put it beside the .set, under that name")
    if (held := found.stat().st_size) != size:
        raise InputError(
            f"{printable(found.name)} has {held:,} bytes where the .set describes {size:,}; "
            "copy both again"
        )
    return found
