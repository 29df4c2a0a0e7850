"""Reads a WFDB header, after mending the oddities that its library refuses or misreads."""

import re
import tempfile
from contextlib import suppress
from datetime import datetime
from pathlib import Path, PureWindowsPath
from typing import Any

_MOST_BYTES = 1 << 24
# What the library drops without a word, so that µV would become V.
_SPELLINGS = str.maketrans({"µ": "u", "μ": "u", "°": "deg"})


def read_header(path: Path) -> Any:
    """Raises whatever the library does. Signal files are looked for beside the header."""
    import wfdb

    with path.open("rb") as file:
        content = file.read(_MOST_BYTES)
    try:
        text = content.decode("utf-8-sig")
    except UnicodeError:
        text = content.decode("cp1252", "replace")
    first, *lines = (
        line.split(maxsplit=8)
        for line in text.splitlines()
        if line.strip("\0\x1a \t")[:1] not in "#"
    )
    segments = re.search(r"/[0-9]+$", first[0])
    record = [
        f"record{segments[0] if segments else ''}",
        *(one.replace(",", ".") for one in first[1:4]),
    ]
    files = [PureWindowsPath(line[0]).name for line in lines]
    if not segments:
        lines = [
            ["file", line[1], *(one.replace(",", ".") for one in line[2:3]), *line[3:]]
            for line in lines
        ]
    with tempfile.TemporaryDirectory() as folder:
        mended = "\n".join(map(" ".join, [record, *lines])).translate(_SPELLINGS)
        Path(folder, "record.hea").write_text(mended, "ascii", "ignore")
        header = wfdb.rdheader(str(Path(folder, "record")))
    if not segments and lines:
        header.file_name = files
    header.start = _start(" ".join(first[4:]))
    return header


def _start(text: str) -> datetime | None:
    for form in (
        "%H:%M:%S %d/%m/%Y",
        "%H:%M:%S.%f %d/%m/%Y",
        "%M:%S %d/%m/%Y",
        "%Y-%m-%d %H:%M:%S",
        "%d-%b-%Y %H:%M:%S",
    ):
        with suppress(ValueError):
            return datetime.strptime(text, form)
    return None
