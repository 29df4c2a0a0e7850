"""The experiments of Feng et al. (arXiv:2309.03842), made causal, and other seizures."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import phasewatch
from benchmarks.datasets import data_path
from benchmarks.segments import changed
from benchmarks.seizures import CHB_SEIZURE, Watcher, bonn, read_chb, siena
from phasewatch import Model, Recording
from phasewatch.arrays import Reals
from phasewatch.scanning.episodes import SAME_ALARM_SECONDS, Episode, first_on, merged
from phasewatch.scanning.tracing import trace
from phasewatch_sim.systems import DOUBLE_WELL_NOISE, DOUBLE_WELL_STEP, double_well

SEEDS = range(20)
CHB_ONSET = CHB_SEIZURE[0]
CLIP_ONSET = 1.0
NONE = "not reported"
INPUTS = ("amplitudes", "means")
CLAIMS = {
    "distance": NONE,
    "action": "before the deviation rises near row 600; not causal",
    "entropy": "before the deviation rises near row 600; not causal",
    "transition": "row 504; not causal",
}


def experiments() -> Iterator[tuple[str, str, str]]:
    yield from _chb()
    for inputs in INPUTS:
        train = partial(_watcher, inputs=inputs)
        yield f"Siena PN00-1, {inputs}", NONE, siena(train)
        yield f"Bonn F against S, {inputs}", NONE, bonn(train)
        yield f"CHB-MIT clips at 256 Hz, {inputs}", NONE, _clips(inputs)
    yield from _double_well()


def _train(recording: Recording, end: float, preset: str, **settings: object) -> Model:
    options = {f"sde.{name}": value for name, value in settings.items()}
    return phasewatch.train(
        recording, preset=preset, baseline=(0, end), detectors=["sde"], settings=options
    )


def _train_eeg(recording: Recording, end: float, inputs: str, **settings: object) -> Model:
    if inputs == "means":
        settings["block"] = round(min(recording.rate, 128) / 16)  # The paper's 16 a second.
    return _train(recording, end, "eeg", inputs=inputs, **settings)


def _watcher(recording: Recording, end: float, inputs: str) -> Watcher:
    return partial(changed, _train_eeg(recording, end, inputs))


def _alarms(model: Model, recording: Recording) -> list[Episode]:
    return merged(changed(model, recording), SAME_ALARM_SECONDS)


def _chb() -> Iterator[tuple[str, str, str]]:
    recording = read_chb()

    def first_alarm(model: Model) -> str:
        spans = _alarms(model, recording)
        if not spans:
            return "no alarm"
        return f"row {spans[0][0] * 16:.0f} ({spans[0][0] - CHB_ONSET:+.1f} s)"

    claim = CLAIMS["transition"]
    yield (
        "chb01_03, onset at row 500, generic",
        claim,
        first_alarm(_train(recording, 25, "generic")),
    )
    for inputs in INPUTS:
        yield f"chb01_03, {inputs}", claim, first_alarm(_train_eeg(recording, 25, inputs))
        plain = _train_eeg(recording, 25, inputs, direction=0, indicators="action")
        yield f"chb01_03, {inputs}, action, undirected map", "a noisier warning", first_alarm(plain)
        for name, own_claim in CLAIMS.items():
            model = _train_eeg(recording, 25, inputs, indicators=name)
            yield f"chb01_03, {inputs}, {name} alone", own_claim, first_alarm(model)


def _clips(inputs: str) -> str:
    calm, seizure = (
        phasewatch.read(data_path(f"chbmit_clips/chb01_03_{name}.edf"))
        for name in ("NonSeizure", "Seizure")
    )
    model = _train_eeg(calm, 25, inputs)
    spans = _alarms(model, seizure)
    hit = f"found at {spans[0][0] - CLIP_ONSET:+.1f} s" if spans else "missed"
    return f"{hit}; {len(_alarms(model, calm))} false alarms on the calm clip"


def fitted_equation(model: Model, values: Reals) -> tuple[Reals, Reals, Reals]:
    """Positions, drift and noise in the signal's units, by the line from latent to signal."""
    notes = model.content["training"]["detectors"][0]
    slope, offset = np.polyfit(trace(model, values).statistics[0]["latent"], values, 1)
    latent, drift, noise = (np.array(notes[name]) for name in ("latent", "drift", "noise"))
    return offset + slope * latent, slope * drift, abs(slope) * noise


def _well(seed: int) -> tuple[Reals, Recording, Model, float]:
    simulation = double_well(seed)
    recording = Recording.from_array(simulation.values, rate=1 / DOUBLE_WELL_STEP)
    change = simulation.changes[0][0] * DOUBLE_WELL_STEP
    return simulation.values, recording, _train(recording, 0.9 * change, "generic"), change


def _double_well() -> Iterator[tuple[str, str, str]]:
    errors, delays, clean = [], [], 0
    for seed in SEEDS:
        values, recording, model, change = _well(seed)
        place, drift, noise = fitted_equation(model, values[:20_000])
        truth = place - place**3
        drift_error = np.linalg.norm(drift - truth) / np.linalg.norm(truth)
        errors.append([drift_error, np.sqrt(np.mean((noise / DOUBLE_WELL_NOISE - 1) ** 2))])
        spans = _alarms(model, recording)
        clean += all(on >= change for on, _ in spans)
        found = first_on(spans, change, np.inf)
        delays.append(np.inf if found is None else (found - change) / DOUBLE_WELL_STEP)
    for name, column in zip(("drift", "noise"), np.transpose(errors), strict=True):
        ours = f"median {np.median(column):.1%}, worst {column.max():.1%} of {len(SEEDS)} runs"
        yield f"Double well, RMS error of the {name}", NONE, ours
    ours = f"median delay {np.median(delays):.0f} samples; {clean} of {len(SEEDS)} runs clean"
    yield "Double well, noise doubled", NONE, ours


def figure(path: Path) -> None:
    from matplotlib.figure import Figure

    values, recording, model, change = _well(0)
    drawing = Figure(figsize=(9, 3.6), layout="constrained")
    axes = drawing.subplot_mosaic("AAC;BBD")
    shown = slice(round((change - 120) * recording.rate), round((change + 40) * recording.rate))
    seconds, found = np.arange(len(values))[shown] / recording.rate, trace(model, values)
    for key, name in (("A", "latent"), ("B", "action")):
        axes[key].plot(seconds, found.statistics[0][name][shown], linewidth=0.5)
        axes[key].axvline(change, color="black", linestyle="--", linewidth=1, label="noise doubles")
        for number, (on, off) in enumerate(_alarms(model, recording)):
            axes[key].axvspan(on, off, color="C3", alpha=0.15, label=None if number else "alarm")
        axes[key].set(ylabel=name, xlim=seconds[[0, -1]])
    axes["B"].set(xlabel="seconds", ylim=(0, 8))
    axes["B"].legend(loc="upper left", ncols=2)
    place, drift, noise = fitted_equation(model, values[:20_000])
    curves = (("C", drift, place - place**3), ("D", noise, np.full(len(place), DOUBLE_WELL_NOISE)))
    for key, fitted, truth in curves:
        axes[key].plot(place, truth, color="black", linestyle=":", label="true")
        axes[key].plot(place, fitted, label="fitted")
    axes["C"].set(ylabel="drift")
    axes["C"].legend(ncols=2)
    axes["D"].set(xlabel="signal", ylabel="noise", ylim=(0, 1))
    drawing.savefig(path, dpi=90, metadata={"Software": None})
