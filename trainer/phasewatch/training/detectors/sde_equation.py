"""Polynomial drift and diffusion, by the maximum likelihood of Euler-Maruyama steps."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from phasewatch.arrays import Reals, Wholes

_STEPS_PER_TERM = 10
_ROUNDS = 20
# Of a latent coordinate with variance 1. A signal without noise would have no likelihood.
_LEAST_VARIANCE = 1e-8


@dataclass(frozen=True)
class Equation:
    """One row an axis, one column a term. Time is counted in steps."""

    powers: Wholes
    drift: Reals
    noise: Reals  # The logarithm of the variance, which keeps the variance positive.
    least_noise: Reals  # Its range on the baseline: a polynomial is not to be trusted beyond.
    most_noise: Reals


def fit_equation(starts: Reals, ends: Reals, degree: int, noise_degree: int) -> Equation:
    """A short baseline lowers the degrees."""
    count, dimension = starts.shape
    while degree > 1 and _STEPS_PER_TERM * math.comb(degree + dimension, degree) > count:
        degree -= 1
    every = itertools.product(range(degree + 1), repeat=dimension)
    powers = np.array(sorted((term for term in every if sum(term) <= degree), key=sum))
    terms = np.column_stack([np.prod(starts**term, axis=1) for term in powers])
    noisy = math.comb(min(noise_degree, degree - 1) + dimension, dimension)
    drift, noise = np.zeros((2, dimension, len(powers)))
    for axis, moves in enumerate((ends - starts).T):
        drift[axis], noise[axis, :noisy] = _most_likely(terms, terms[:, :noisy], moves)
    seen = np.clip(terms @ noise.T, -99, 99)
    return Equation(powers, drift, noise, seen.min(axis=0), seen.max(axis=0))


def _most_likely(terms: Reals, noise_terms: Reals, moves: Reals) -> tuple[Reals, Reals]:
    """In turn: the best drift for this noise, and a scoring step on the noise for that drift."""
    noise, project = np.zeros(noise_terms.shape[1]), np.linalg.pinv(noise_terms, rcond=1e-6)
    for round_ in range(_ROUNDS):
        weighted = terms.T * np.exp(-noise_terms @ noise)
        drift = np.linalg.lstsq(weighted @ terms, weighted @ moves, rcond=1e-12)[0]
        squares = (moves - terms @ drift) ** 2 + _LEAST_VARIANCE
        if round_ == 0:
            noise[0] = math.log(squares.mean())
        change = project @ (squares * np.exp(-noise_terms @ noise) - 1)
        # A whole step can overshoot by far at an outlier.
        reach = float(np.abs(noise_terms @ change).max())
        noise += change / max(reach, 1)
        if reach < 1e-4:
            break
    return drift.astype(np.float64), noise
