"""Fits the classifier of fibrillation, and makes the model from it and the other networks."""

import logging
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
from phasewatch.rhythm.atria.fitting import fit_atria
from phasewatch.rhythm.atria.series import read_series, series_of
from phasewatch.rhythm.beats.fitting import fit_beats
from phasewatch.rhythm.beats.scenes import make_scenes
from phasewatch.rhythm.content import Network, rhythm_model
from phasewatch.rhythm.corpus import Record, read_records
from phasewatch.rhythm.examples import UNKNOWN, Examples, Labels, record_examples, teaches
from phasewatch.rhythm.noise import Noise
from phasewatch_edge import InputError, Model

_log = logging.getLogger(__name__)

_UNITS = 16
_MEMBERS = 3
_EPOCHS = 10
_PENALTY = 0.05


def train_rhythm(data: Path) -> Model:
    records, noise = read_records(data), Noise(data, half=0)
    series = read_series(data)
    if series:
        series += series_of(records)
    else:
        _log.warning("%s holds neither afdb nor vitaldb, so the model will not find af", data)
    names = {(one.database, one.path.name) for one in records}
    names |= {(one.database, one.name) for one in series}
    counts = Counter(database for database, _ in sorted(names))
    sources = ", ".join(f"{count} of {database}" for database, count in counts.items())
    return rhythm_model(
        fit_fibrillation(gather(records, noise)),
        fit_beats(make_scenes(records, noise)),
        fit_atria(series) if series else None,
        [f"no baseline; rhythm learned from records: {sources}"],
    )


def gather(records: Sequence[Record], noise: Noise) -> list[Examples]:
    records, found = [record for record in records if teaches(record)], []
    with progress_bar("Reading", len(records), unit="record") as bar:
        for record in records:
            found.append(record_examples(record, noise))
            bar.update()
    return found


def fit_fibrillation(examples: Sequence[Examples]) -> Network:
    """The mean of several small networks, which is one wider network and steadier than each."""
    inputs = np.vstack([one.inputs for one in examples if len(one.inputs)])
    labels = np.concatenate([one.vf for one in examples])
    inputs, labels = inputs[labels != UNKNOWN], labels[labels != UNKNOWN]
    if len(np.unique(labels)) < 2:
        raise InputError("the records lack either fibrillation or beats; give more of them")
    centre, spread = inputs.mean(axis=0), inputs.std(axis=0) + 1e-3
    standard = (inputs - centre) / spread
    fitted = [_fit_member(standard, labels, seed) for seed in range(_MEMBERS)]
    weights = np.hstack([one.coefs_[0] for one in fitted]) / spread[:, None]
    weights[np.abs(weights) < 1e-9] = 0  # Subnormal products are slow.
    biases = np.concatenate([one.intercepts_[0] for one in fitted]) - centre @ weights
    return {
        "weights": stored(weights, "f4"),
        "biases": stored(biases, "f4"),
        "outputs": stored(np.vstack([one.coefs_[1] for one in fitted]) / _MEMBERS, "f4"),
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
