"""The false-alarm rate asked for, against the one achieved on long stationary signals."""

import logging
from collections.abc import Callable, Iterator

import numpy as np
from joblib import Parallel, delayed
from scipy.signal import lfilter

import phasewatch
from phasewatch.arrays import Reals
from phasewatch.scanning.episodes import SAME_ALARM_SECONDS, episodes, merged
from phasewatch_sim.patient import synthetic_ecg
from phasewatch_sim.systems import double_well


def _noise(count: int, seed: int) -> Reals:
    return np.random.default_rng(seed).normal(size=count)


# Each is a preset, a rate and a function of the number of samples and a seed.
SIGNALS: dict[str, tuple[str, float, Callable[[int, int], Reals]]] = {
    "white noise": ("generic", 10, _noise),
    "AR(1) at 0.95": ("generic", 10, lambda n, s: lfilter([1], [1, -0.95], _noise(n, s))),
    "sine in noise": ("generic", 10, lambda n, s: np.sin(np.arange(n) / 5) + 0.3 * _noise(n, s)),
    "double well": ("generic", 10, lambda n, s: double_well(s, count=n, change=False).values),
    "synthetic ECG": ("ecg", 125, lambda n, s: synthetic_ecg(seconds=n / 125, rate=125, seed=s)),
}
# False alarms an hour asked for, and hours of baseline and of watching.
CASES = ((20.0, 2.0, 4.0), (20.0, 1 / 6, 4.0), (1.0, 1 / 6, 8.0))
SEEDS = range(3)


def protocols() -> Iterator[tuple[str, str]]:
    for name in SIGNALS:
        lines = []
        for asked, baseline, watched in CASES:
            jobs = (delayed(_run)(name, asked, baseline, watched, seed) for seed in SEEDS)
            counts, explained = zip(*Parallel(n_jobs=-1)(jobs), strict=True)
            lines.append(
                f"{asked:g} asked, {60 * baseline:.0f} min: {np.mean(counts) / watched:.2g}"
                + "*" * all(explained)
            )
        yield f"False alarms an hour, {name} (* the trainer said why)", "; ".join(lines)


def _run(name: str, asked: float, baseline: float, watched: float, seed: int) -> tuple[int, bool]:
    logging.disable(logging.WARNING)
    preset, rate, generate = SIGNALS[name]
    start, end = 3600 * baseline, 3600 * (baseline + watched)
    recording = phasewatch.Recording.from_array(generate(round(end * rate), seed), rate=rate)
    model = phasewatch.train(
        recording, preset=preset, baseline=(0, start), false_alarms_per_hour=asked
    )
    spans = episodes(phasewatch.scan(model, recording).alarms, ["changed"], end)
    account = " ".join(model.content["training"]["account"])
    explained = "too short to confirm" in account or "rarer than asked" in account
    return sum(on >= start for on, _ in merged(spans, SAME_ALARM_SECONDS)), explained


if __name__ == "__main__":
    for label, line in protocols():
        print(f"{label}: {line}", flush=True)
