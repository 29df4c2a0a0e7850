"""Progress bars, which appear only on a terminal and only for work that takes a while."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

_QUIET_SECONDS = 0.5
# The cursor goes back to the margin, so that a warning replaces this line.
_CLOCK_ALONE = "{desc}: {elapsed}\r"


@contextmanager
def progress_bar(label: str, total: int | None = None, *, unit: str = "") -> "Iterator[tqdm[Any]]":
    """Its clock moves even while one step takes long. Without a `total` it shows only that."""
    ended = threading.Event()
    with tqdm(
        desc=label,
        total=total,
        unit=unit,
        unit_scale=(total or 0) > 9999,
        bar_format=_CLOCK_ALONE if total is None else None,
        leave=False,
        delay=_QUIET_SECONDS,
        miniters=0,
        smoothing=0,
        disable=None,
    ) as bar:

        def tick() -> None:
            while not ended.wait(_QUIET_SECONDS):
                bar.update(0)

        ticker = threading.Thread(target=tick, daemon=True)
        ticker.start()
        try:
            yield bar
        finally:
            ended.set()
            ticker.join()
