"""Protocol K: a minute of a patient in steady rhythm, and then 40 s of trouble."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from benchmarks.datasets import data_path, vf_onsets
from benchmarks.rhythm.cases import Alarms, Case, alarms_of
from phasewatch.arrays import Reals, Wholes
from phasewatch.recordings import read
from phasewatch.rhythm.noise import Noise, beat_size
from phasewatch.scanning.episodes import first_on
from phasewatch_edge.events import CONDITIONS

RATE = 360
BEFORE, AFTER = 60, 40
STEP = 0.005  # mV.
HIGH = tuple(name for name, (_, priority) in CONDITIONS.items() if priority == "high")
_TIMES = np.arange(AFTER * RATE) / RATE


@dataclass(frozen=True)
class Patient:
    case: Case
    minute: Reals
    sequel: Reals  # What really followed.
    beat: Reals  # The median one, from 0.25 s before its peak.
    fibrillation: Reals
    noise: Noise
    rng: np.random.Generator

    @property
    def size(self) -> float:
        return beat_size(self.minute, RATE)

    def noisy(self, kind: str, share: float) -> Reals:
        return share * self.size * self.noise.recorded(kind, RATE, len(_TIMES), self.rng)

    def hiss(self, millivolts: float = 0.01) -> Reals:
        return self.rng.normal(0, millivolts, len(_TIMES))

    def then(self, values: Reals) -> Reals:
        return np.concatenate([self.minute, values])

    def at_rate(self, per_minute: float) -> Reals:
        values = np.zeros(len(_TIMES) + len(self.beat))
        for start in np.round(np.arange(0, AFTER, 60 / per_minute) * RATE).astype(int):
            values[start : start + len(self.beat)] += self.beat
        return self.then(values[: len(_TIMES)] + self.hiss())

    def knocked(self, values: Reals) -> Reals:
        times = np.arange(len(values)) / RATE
        for at in self.rng.uniform(0.3, 6.7, 6):
            knock = np.exp(
                -0.5 * np.minimum(((times - at) / self.rng.uniform(0.01, 0.08)) ** 2, 80)
            )
            values = values + 30 * self.size * self.rng.choice([-1, 1]) * knock
        return values

    def spikes(self) -> Reals:
        train = (np.arange(len(_TIMES)) % round(RATE * 60 / 70) == RATE // 3) * 1.5 * self.size
        shape = np.concatenate([[1, 1], -0.08 * np.exp(-np.arange(60) / 12)])
        return np.asarray(signal.lfilter(shape, 1, train) + self.hiss())

    def overload(self) -> Reals:
        return 3 * self.size * np.exp(-_TIMES / self.rng.uniform(1, 3)) + self.hiss()


@dataclass(frozen=True)
class Night:
    name: str
    values: Callable[[Patient], Reals]
    wanted: tuple[str, ...] = ()  # Any of these, or no high alarm if there is none.
    within: float = 0.0
    per_minute: float | None = None
    is_unworn: bool = False


def _lifeless(one: Patient) -> Reals:
    return one.noisy("bw", 0.04) + one.noisy("ma", 0.03)


def _last_bit(one: Patient) -> Reals:
    return np.where(one.rng.random(len(_TIMES)) < 1 / (2.5 * RATE), STEP, 0.0)


NIGHTS = (
    Night(
        "No beats, with wander and muscle noise", lambda p: p.then(_lifeless(p)), ("asystole",), 6
    ),
    Night(
        "No beats, then a flat line", lambda p: p.then(p.hiss() * (_TIMES < 10)), ("asystole",), 6
    ),
    Night("No beats, on a quiet converter", lambda p: p.then(_last_bit(p)), ("asystole",), 10),
    Night("Pacing spikes with no capture", lambda p: p.then(p.spikes()), ("asystole",), 10),
    Night(
        "VF with muscle noise", lambda p: p.then(p.fibrillation + p.noisy("ma", 0.05)), ("vf",), 10
    ),
    Night("VF after early knocks", lambda p: p.knocked(p.then(p.fibrillation)), ("vf",), 10),
    Night(
        "VF with electrode motion", lambda p: p.then(p.fibrillation + p.noisy("em", 0.15)), HIGH, 10
    ),
    Night(
        "VF, then a rail", lambda p: p.then(np.where(_TIMES < 20, p.fibrillation, 5)), ("vf",), 10
    ),
    Night("18 a minute", lambda p: p.at_rate(18), ("bradycardia",), 20, 18),
    Night("25 a minute", lambda p: p.at_rate(25), ("bradycardia",), 20, 25),
    Night("35 a minute", lambda p: p.at_rate(35), ("bradycardia",), 20, 35),
    Night("190 a minute", lambda p: p.at_rate(190), ("tachycardia",), 15, 190),
    Night("Steady beats after knocks", lambda p: p.knocked(p.then(p.sequel))),
    Night("Gain falls to a quarter", lambda p: p.then(p.sequel / 4)),
    Night("Overload for 5 s", lambda p: p.then(p.overload() + p.sequel * (_TIMES > 5))),
    Night("Overload, and no beats after it", lambda p: p.then(p.overload()), ("asystole",), 15),
    Night(
        "20 s of hiss before the first beat",
        lambda p: np.concatenate([p.hiss()[: 20 * RATE], p.minute]),
        is_unworn=True,
    ),
)


def patients(cases: Sequence[Case]) -> Iterator[Patient]:
    """Those of mitdb with 100 s of beats of one kind at 50 to 110 a minute, and the first such."""
    noise, rng = Noise(data_path(""), half=1), np.random.default_rng(0)
    onsets = vf_onsets()
    donors = [(one, _fibrillation(one)) for one in cases if one.record.path in onsets]
    for case in cases:
        if case.record.database == "mitdb" and (beats := _steady_beats(case)) is not None:
            # The fibrillation, too, must be new to the model.
            unseen = [w for one, w in donors if len(w) and _classifier(one) is _classifier(case)]
            wave = unseen[rng.integers(len(unseen))]
            values = read(case.record.path).values[:, 0]
            last = np.searchsorted(beats, beats[0] + BEFORE * RATE)
            cut = beats[last] + round(0.65 * (beats[last + 1] - beats[last]))
            minute = values[cut - BEFORE * RATE : cut] - values[cut]
            beat = np.median([values[at - RATE // 4 : at + 160] for at in beats[:last]], axis=0)
            beat = beat - np.linspace(beat[0], beat[-1], len(beat))
            wave = 0.6 * beat_size(minute, RATE) / beat_size(wave, RATE) * (wave - wave.mean())
            sequel = values[cut : cut + len(_TIMES)] - values[cut]
            yield Patient(case, minute, sequel, beat, wave, noise, rng)


def failure(night: Night, patient: Patient) -> str:
    """What went wrong, if anything."""
    values, runner = np.round(night.values(patient) / STEP) * STEP, patient.case.runner()
    alarms, end = alarms_of(runner, values), len(values) / RATE
    seen = ", ".join(f"{name} {on:.1f}-{off:.1f}" for name in alarms for on, off in alarms[name])
    if not night.wanted:
        is_told = not night.is_unworn or first_on(alarms["lead_off"], 0, 15) is not None
        return "" if is_told and not _spans(alarms, HIGH) else seen or "nothing"
    wanted = _spans(alarms, night.wanted)
    in_time = first_on(wanted, BEFORE, BEFORE + night.within) is not None
    if not in_time or first_on(wanted, end - 0.01, end) is None:
        return seen or "nothing"
    if night.per_minute and not abs((runner.heart_rate or 0) - night.per_minute) <= 5:
        return f"a rate of {runner.heart_rate}"
    return ""


def results(cases: Sequence[Case]) -> Iterator[tuple[str, str]]:
    everyone = list(patients(cases))
    for night in NIGHTS:
        failed = [one.case.record.path.name for one in everyone if failure(night, one)]
        held = f"{len(everyone) - len(failed)} of {len(everyone)}"
        yield f"K, {night.name}", held + (f"; not {', '.join(failed)}" if failed else "")


def _fibrillation(case: Case) -> Reals:
    """The start of a record's first, or nothing if it ends or a shock blanks the amplifier."""
    (on, off), rate = case.record.vf[0], round(case.record.rate)
    start = round((on + 1) * rate)
    wave = read(case.record.path).values[start : start + AFTER * rate, 0]
    if off - on < AFTER + 1 or np.isnan(wave).any():
        return np.empty(0)
    swings = np.ptp(wave.reshape(AFTER, rate), axis=1)
    is_unbroken = swings.min() > 0.15 * np.median(swings)
    return np.asarray(signal.resample_poly(wave, RATE, rate)) if is_unbroken else np.empty(0)


def _steady_beats(case: Case) -> Wholes | None:
    beats, symbols = case.record.beats, case.record.symbols
    for first in range(5, len(beats) - 200, 20):
        stop = int(np.searchsorted(beats, beats[first] + BEFORE + AFTER + 5))
        intervals = np.diff(beats[first:stop])
        is_even = np.ptp(intervals) < 0.45 * np.median(intervals)
        if is_even and len(set(symbols[first:stop])) == 1 and 0.55 < np.median(intervals) < 1.2:
            return np.round(beats[first:stop] * RATE).astype(int)
    return None


def _spans(alarms: Alarms, names: Sequence[str]) -> list[tuple[float, float]]:
    return [span for name in names for span in alarms[name]]


def _classifier(case: Case) -> object:
    return case.model.content["rhythm"]["vf_network"]
