"""Has pandas parse blocks of lines, several at once. It gives a row for each line, however odd."""

import csv
import io
import os
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from phasewatch.recordings.tables.stamps import is_iso
from phasewatch.recordings.text.cells import Kind
from phasewatch.recordings.text.layout import Layout
from phasewatch.recordings.text.lines import ARROW, SPACES, split, whole_lines

_OWN_SEPARATOR = "\x1f"
_MOST_THREADS = 4


class Block(NamedTuple):
    """`cells` has a column more than the table if any row may be longer than it."""

    cells: pd.DataFrame
    text: str


def parse(texts: Iterable[str], layout: Layout) -> Iterator[Block]:
    threads, waiting = min(os.cpu_count() or 1, _MOST_THREADS), deque[Future[Block]]()
    with ThreadPoolExecutor(threads) as pool:
        for text in texts:
            waiting.append(pool.submit(_block, text, layout))
            if len(waiting) > threads:
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)


def _block(text: str, layout: Layout) -> Block:
    """The quickest of three ways that gives a row for each line."""
    delimiter, width, data = layout.delimiter, len(layout.kinds), text.encode()
    count = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
    unsafe = "\0\x1a\ufeff" + ("\"':([" if delimiter == SPACES else "")
    if delimiter != ARROW and not any(mark in text for mark in unsafe):
        for is_ragged in (False, True):
            with suppress(ValueError, IndexError):
                cells = _read(data, layout, delimiter or _OWN_SEPARATOR, is_ragged=is_ragged)
                if cells.shape == (count, width + is_ragged):
                    return Block(cells, text)
    lines = list(whole_lines(text.split("\n")[:-1]))
    rows = "".join(_OWN_SEPARATOR.join(split(line, delimiter)) + "\n" for line in lines)
    data = rows.replace("\0", "\ufffd").encode()
    cells = _read(data, layout, _OWN_SEPARATOR, is_ragged=True, quoting=csv.QUOTE_NONE)
    return Block(cells, "\n".join(lines))


def _read(
    data: bytes, layout: Layout, separator: str, *, is_ragged: bool, **more: Any
) -> pd.DataFrame:
    places, kinds = range(len(layout.kinds) + 1), dict(enumerate(layout.kinds))
    decimal = "," if "." not in layout.marks and "," in layout.marks and separator != "," else "."
    iso = [
        at
        for at, kind in kinds.items()
        if kind is Kind.STAMP and is_iso(layout.examples[at]) and not is_ragged
    ]
    as_text = [
        at
        for at, kind in kinds.items()
        if kind in (Kind.TEXT, Kind.STAMP) or (layout.marks[at] or decimal) != decimal
    ]
    more["header"] = None
    if is_ragged:
        data = (separator.join(map(str, places)) + "\n").encode() + data
        more |= {
            "header": 0,
            "names": places,
            "usecols": places,
            "index_col": False,
            "skip_blank_lines": False,
        }
    cells: pd.DataFrame = pd.read_csv(
        io.BytesIO(data),
        sep=r"\s+" if separator == SPACES else separator,
        dtype=dict.fromkeys(set(as_text) - set(iso), str),
        decimal=decimal,
        parse_dates=iso,
        date_format="ISO8601",
        na_values=["", "nan", "NaN"],
        keep_default_na=False,
        skipinitialspace=separator != SPACES and f"{separator} ".encode() in data[:9999],
        low_memory=False,
        **more,
    )
    return cells
