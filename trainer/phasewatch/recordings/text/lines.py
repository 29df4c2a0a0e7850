"""Bytes to lines, and lines to cells."""

import codecs
import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from phasewatch.recordings.source import MAX_BYTES, warn
from phasewatch_edge.errors import InputError

MAX_LINE = 10_000_000
_BLOCK_CHARACTERS = 1 << 20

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
# Spreadsheet errors such as #N/A are missing values, not comments.
COMMENT = re.compile(r"\s*(?:%|//|#(?!N/?[AV]\b|[A-Z/0]+[!?]|#*\s*(?:[,;\t]|$)))")


def detect_encoding(path: Path) -> str:
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"text is read up to {MAX_BYTES // 10**9} GB; convert it to EDF or .npy")
    with path.open("rb") as file:
        start = file.read(1 << 16)
    if start.startswith((b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")):
        raise InputError("this is an archive; unpack it, or save it as CSV")
    encoding = _encoding_of(start)
    text = start.decode(encoding, "replace").rstrip("\0")
    if len(re.findall(r"[\x00-\x08\x0e-\x1f]", text)) > 2 + len(text) / 50:
        raise InputError(
            "this is not text, nor a format that is read; export it as CSV or EDF, or if it "
            "is part of a WFDB or BrainVision recording, name its .hea or .vhdr"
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
    blocks = read_blocks(path, encoding, 0, size=1 << 16)
    return whole_lines(line for block in blocks for line in block.split("\n")[:-1])


def read_blocks(
    path: Path, encoding: str, skipped: int, *, ends_every_line: bool = False, size: int = 0
) -> Iterator[str]:
    """Runs of whole lines after the `skipped` ones. No block ends within a quoted cell."""
    with path.open(encoding=encoding, errors="replace") as file:
        deque(islice(file, skipped), maxlen=0)
        while block := file.read(size or _BLOCK_CHARACTERS):
            block += (rest := file.readline(MAX_LINE))
            if len(rest) == MAX_LINE:
                raise InputError(f"a line is over {MAX_LINE:,} characters; put one sample a line")
            for _ in range(_MAX_QUOTED_LINES if '"' in block else 0):
                block += file.readline(MAX_LINE) if block.count('"') % 2 else ""
            if block[-1] != "\n" and ends_every_line:
                warn("the last line has no line end, so it may be cut short; left out")
                block = block[: block.rfind("\n") + 1]
            if block:
                yield block if block[-1] == "\n" else block + "\n"


def as_blocks(lines: Iterator[str]) -> Iterator[str]:
    while batch := list(islice(lines, _BLOCK_CHARACTERS // 32)):
        yield "\n".join(batch) + "\n"


def whole_lines(lines: Iterable[str]) -> Iterator[str]:
    """A quoted cell that spans lines is joined, and comments stand in to keep the numbering."""
    held: list[str] = []
    # One NUL ends a string of C. After more of them, as a power cut leaves, a line may be cut.
    for line in (one.rstrip("\0\x1a").removeprefix("\0").strip("\ufeff") for one in lines):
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
    return bool(COMMENT.match(line))
