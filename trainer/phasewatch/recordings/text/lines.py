"""Bytes to lines, and lines to cells."""

import codecs
import csv
import os
import re
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path

from phasewatch.recordings.source import warn
from phasewatch_edge.errors import InputError

MAX_BYTES = 2_000_000_000
MAX_LINE = 10_000_000

# Beside the literal delimiters: runs of spaces, one cell a line, and the Arduino serial monitor.
SPACES, WHOLE, ARROW = " ", "", "->"

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A quoted phrase, a date with its time, and a name with its bracketed unit are one cell each.
_SPACED_CELL = re.compile(
    r"\"[^\"]*\"|'[^']*'|\d{1,4}[-/.]\d\d?[-/.]\d{1,4} \d\d?:\S+(?: [AP]M)?"
    r"|\S+(?: [(\[][^)\]]{0,20}[)\]])?"
)
_OPEN_QUOTE = re.compile(r'(^|[,;\t])"[^"]*$')
_MAX_QUOTED_LINES = 10
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_NEEDS_CARE = re.compile(r"[\"':(\[]")


def detect_encoding(path: Path) -> str:
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"text is read up to {MAX_BYTES // 10**9} GB; convert it to EDF or .npy")
    with path.open("rb") as file:
        start = file.read(1 << 16)
    if start.startswith((b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")):
        raise InputError("this is an archive or a workbook; unpack it, or save it as CSV")
    encoding = _encoding_of(start)
    text = start.decode(encoding, "replace").rstrip("\0")
    if len(re.findall(r"[\x00-\x08\x0e-\x1f]", text)) > 2 + len(text) / 50:
        raise InputError(
            "this is not text, EDF, BDF or .npy; if it is part of a WFDB record, name its .hea"
        )
    return encoding


def _encoding_of(start: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(start)
    is_legacy = text.count("\ufffd") > len(re.findall("[\x80-\ufffc]", text))
    # Digits are the same in every code page, so only names can suffer from the wrong one.
    return "cp1252" if is_legacy else "utf-8"


def read_lines(path: Path, encoding: str) -> Iterator[str]:
    """A quoted cell that spans lines is joined, and comments stand in to keep the numbering."""
    held: list[str] = []
    for line in _physical_lines(path, encoding):
        if held:
            held.append(line)
            if line.count('"') % 2:
                yield from [" ".join(held), *"%" * (len(held) - 1)]
                held = []
            elif len(held) > _MAX_QUOTED_LINES:
                yield from held
                held = []
        elif '"' in line and line.count('"') % 2 and _OPEN_QUOTE.search(line):
            held = [line]
        else:
            yield line
    yield from held


def without_cut_end(lines: Iterator[str], path: Path) -> Iterator[str]:
    """Leaves out a last line with no line end, whose last number may lack digits."""
    with path.open("rb") as file:
        file.seek(-1, os.SEEK_END)
        is_whole = file.read() in b"\r\n"
    if is_whole:
        yield from lines
        return
    yield from (line for line, _ in pairwise(lines))
    warn("the last line has no line end, so it may be cut short; left out")


def _physical_lines(path: Path, encoding: str) -> Iterator[str]:
    with path.open(encoding=encoding, errors="replace") as file:
        for number, line in enumerate(iter(partial(file.readline, MAX_LINE + 1), ""), 1):
            if len(line) > MAX_LINE:
                raise InputError(
                    f"line {number} is longer than {MAX_LINE:,} characters; put one sample a line"
                )
            yield line.strip("\n\0\x1a\ufeff")


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == WHOLE:
        return [line.rstrip(",;\t ")]
    if delimiter == SPACES:
        return _SPACED_CELL.findall(line) if _NEEDS_CARE.search(line) else line.split()
    if delimiter == ARROW:
        return line.replace(ARROW, " ").replace(",", " ").split()
    if '"' in line and len(line) < csv.field_size_limit():
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split(delimiter)


def clean(cell: str) -> str:
    cell = cell if cell.isascii() else cell.translate(_FULL_WIDTH)
    return cell.strip().strip("\"'\u200b").strip()


def is_comment(line: str) -> bool:
    """Spreadsheet errors such as #N/A are missing values, not comments."""
    return bool(re.match(r"\s*(%|//|#(?!N/?[AV]\b|[A-Z/0]+[!?]|#*\s*([,;\t]|$)))", line))
