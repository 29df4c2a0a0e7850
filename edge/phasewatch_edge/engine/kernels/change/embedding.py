"""Delay vectors."""

import math

from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.change.embedding import Embedding


@kernel
def embed(embedding: Embedding, value: float) -> bool:
    """Take the newest value, and say whether `embedding.vector` is complete."""
    mask = len(embedding.history) - 1
    embedding.history[embedding.seen & mask] = value
    complete = True
    for axis in range(len(embedding.lags)):
        past = embedding.history[(embedding.seen - embedding.lags[axis]) & mask]
        embedding.vector[axis] = past
        complete &= not math.isnan(past)
    embedding.seen += 1
    return complete


@kernel
def is_filling(embedding: Embedding) -> bool:
    """Whether the history is still filling after the start. That does not count as a gap."""
    return embedding.seen <= embedding.span + 1
