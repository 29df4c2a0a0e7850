"""Array types, and arrays in the form that a model file holds them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Reals = NDArray[np.float64]
Wholes = NDArray[np.int64]
Flags = NDArray[np.bool_]


def stored(values: ArrayLike, kind: str) -> dict[str, Any]:
    return {"type": kind, "data": np.asarray(values).astype(f"<{kind}").tobytes()}


def restored(field: dict[str, Any]) -> NDArray[Any]:
    return np.frombuffer(field["data"], dtype=f"<{field['type']}")


def spread_evenly(values: NDArray[Any], most: int) -> NDArray[Any]:
    """At most `most` rows, from the whole length."""
    if len(values) <= most:
        return values
    return values[np.linspace(0, len(values) - 1, most).astype(np.int64)]
