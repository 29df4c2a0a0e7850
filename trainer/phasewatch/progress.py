"""Progress bars, which appear only on a terminal and only for work that takes a while."""

from typing import Any

from tqdm import tqdm


def progress_bar(label: str, total: int, *, unit: str) -> "tqdm[Any]":
    return tqdm(
        desc=label,
        total=total,
        unit=unit,
        unit_scale=total > 9999,
        leave=False,
        delay=0.5,
        disable=None,
    )
