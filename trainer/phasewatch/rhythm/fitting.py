"""Fits the two networks, and makes the model."""

import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from phasewatch.arrays import stored
from phasewatch.progress import progress_bar
from phasewatch.rhythm.content import Network, rhythm_model
from phasewatch.rhythm.corpus import Record, read_records
from phasewatch.rhythm.examples import UNKNOWN, Examples, Labels, record_examples
from phasewatch.rhythm.noise import Noise
from phasewatch_edge import InputError, Model

_UNITS = 16
_VF_MEMBERS, _BEAT_MEMBERS = 3, 2
_EPOCHS = 10
_PENALTY = 0.05


def train_rhythm(data: Path) -> Model:
    records = read_records(data)
    counts = Counter(record.database for record in records)
    sources = ", ".join(f"{count} of {database}" for database, count in counts.items())
    return fit(gather(records, data), [f"no baseline; rhythm learned from records: {sources}"])


def gather(records: Sequence[Record], data: Path) -> list[Examples]:
    noise, found = Noise(data, half=0), []
    with progress_bar("Reading", len(records), unit="record") as bar:
        for record in records:
            found.append(record_examples(record, noise))
            bar.update()
    return found


def fit(examples: Sequence[Examples], account: list[str]) -> Model:
    inputs = np.vstack([one.inputs for one in examples if len(one.inputs)])
    vf = np.concatenate([one.vf for one in examples])
    beating = np.concatenate([one.beating for one in examples])
    return rhythm_model(
        _fit_network(inputs, vf, _VF_MEMBERS), _fit_network(inputs, beating, _BEAT_MEMBERS), account
    )


def _fit_network(inputs: NDArray[np.float32], labels: Labels, members: int) -> Network:
    """The mean of several small networks, which is one wider network and steadier than each."""
    inputs, labels = inputs[labels != UNKNOWN], labels[labels != UNKNOWN]
    if len(np.unique(labels)) < 2:
        raise InputError("the records lack either fibrillation or beats; give more of them")
    centre, spread = inputs.mean(axis=0), inputs.std(axis=0) + 1e-3
    standard = (inputs - centre) / spread
    fitted = [_fit_member(standard, labels, seed) for seed in range(members)]
    weights = np.hstack([one.coefs_[0] for one in fitted]) / spread[:, None]
    weights[np.abs(weights) < 1e-9] = 0  # Subnormal products are slow.
    biases = np.concatenate([one.intercepts_[0] for one in fitted]) - centre @ weights
    return {
        "weights": stored(weights, "f4"),
        "biases": stored(biases, "f4"),
        "outputs": stored(np.vstack([one.coefs_[1] for one in fitted]) / members, "f4"),
        "bias": float(np.mean([one.intercepts_[1] for one in fitted])),
    }


def _fit_member(inputs: NDArray[np.float32], labels: Labels, seed: int) -> MLPClassifier:
    network = MLPClassifier(
        (_UNITS,),
        alpha=_PENALTY,
        batch_size=min(1024, len(inputs)),
        learning_rate_init=4e-3,
        max_iter=_EPOCHS,
        random_state=seed,
    )
    with warnings.catch_warnings():
        # Stopping early is meant: a closer fit learns the patients rather than the rhythms.
        warnings.simplefilter("ignore", ConvergenceWarning)
        return network.fit(inputs, labels)
