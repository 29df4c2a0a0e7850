"""A small network with several outputs, each of which an example may leave unanswered.

scikit-learn's networks need every output labelled, and a library that can do it is huge.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasewatch.arrays import stored
from phasewatch_edge.engine.state.heart.network import UNIT_GROUP

Singles = NDArray[np.float32]

_BATCH = 512
_DECAY = 0.15


class Network:
    """Rectified layers, fitted by Adam with weight decay. `example` sets the inputs' scales."""

    def __init__(self, example: Singles, widths: tuple[int, ...], rng: np.random.Generator) -> None:
        self._centre, self._spread = example.mean(axis=0), example.std(axis=0) + np.float32(0.01)
        self._rng, self._steps = rng, 0
        self._parts: list[Singles] = []
        for inputs, units in pairwise((example.shape[1], *widths)):
            weights = rng.normal(0, np.sqrt(1 / inputs), (inputs, units))
            self._parts += [weights.astype(np.float32), np.zeros(units, np.float32)]
        self._means = [np.zeros_like(part) for part in self._parts]
        self._squares = [np.zeros_like(part) for part in self._parts]

    def learn(
        self, inputs: Singles, answers: Singles, weights: Singles, paces: list[float]
    ) -> None:
        """One pass over the examples for each pace. A weight of 0 leaves an output unanswered."""
        standard = (inputs - self._centre) / self._spread
        for pace in paces:
            order = self._rng.permutation(len(inputs))
            for start in range(0, len(order) - _BATCH + 1, _BATCH):
                rows = order[start : start + _BATCH]
                self._step(self._gradients(standard[rows], answers[rows], weights[rows]), pace)

    def layers(self) -> list[dict[str, Any]]:
        """As a model file holds them."""
        parts = [part.astype(float) for part in self._parts]
        parts[0] = parts[0] / self._spread[:, None]
        parts[1] = parts[1] - self._centre @ parts[0]
        found = []
        for weights, biases in zip(parts[::2], parts[1::2], strict=True):
            weights[np.abs(weights) < 1e-6] = 0  # Subnormal products are slow.
            spare = -len(biases) % UNIT_GROUP
            weights, biases = np.pad(weights, ((0, 0), (0, spare))), np.pad(biases, (0, spare))
            found.append({"weights": stored(weights, "f4"), "biases": stored(biases, "f4")})
        return found

    def _gradients(self, inputs: Singles, answers: Singles, weights: Singles) -> list[Singles]:
        outputs = [inputs]
        for place in range(0, len(self._parts), 2):
            sums = outputs[-1] @ self._parts[place] + self._parts[place + 1]
            outputs.append(sums if place == len(self._parts) - 2 else np.maximum(sums, 0))
        chances = 1 / (1 + np.exp(-np.clip(outputs.pop(), -20, 20)))
        error = (chances - answers) * weights / np.float32(len(inputs))
        gradients: list[Singles] = []
        for place in range(len(self._parts) - 2, -1, -2):
            below = outputs.pop()
            gradients[:0] = [below.T @ error, error.sum(axis=0)]
            if place:
                error = error @ self._parts[place].T * (below > 0)
        return gradients

    def _step(self, gradients: list[Singles], pace: float) -> None:
        self._steps += 1
        warmth = (1 - 0.995**self._steps) ** 0.5 / (1 - 0.9**self._steps)
        for part, mean, square, gradient in zip(
            self._parts, self._means, self._squares, gradients, strict=True
        ):
            # The small term keeps a dead unit's averages out of slow subnormal numbers.
            gradient += 1e-12
            mean += 0.1 * (gradient - mean)
            square += 0.005 * (gradient * gradient - square)
            part *= 1 - pace * _DECAY
            part -= pace * warmth * mean / (np.sqrt(square) + 1e-8)
