"""A synthetic patient: sinus rhythm, and after an onset one of the rhythms that alarm.

It is drawn to look right, for demonstrations and tests. It is not a model of a heart, and
accuracy measured on it says nothing about real patients.
"""

import math

import numpy as np

from phasewatch_edge.channels import Channel
from phasewatch_edge.errors import InputError
from phasewatch_edge.events import ARRHYTHMIAS
from phasewatch_edge.limits import FASTEST_HEART, SLOWEST_HEART, check_rate
from phasewatch_sim.waves import SINUS, VENTRICULAR, WITHOUT_P, Beats, Drift, Fibrillation, Floats

MAX_SECONDS = 7 * 86400
MAX_SAMPLES = 200_000_000
ECG, SECOND_LEAD, PULSE = Channel("ECG", "mV"), Channel("V1", "mV"), Channel("PLETH")
# Beats a minute of the rhythms that have beats, unless another rate is asked for.
RHYTHM_RATES = {"vt": 170.0, "bradycardia": 30.0, "tachycardia": 170.0, "af": 100.0}
_BLOCK = 1 << 16
_NOISE = 0.008
_ONSET_SECONDS = 0.2
_LAST_BEAT_SECONDS = 0.25  # A beat whose P wave has begun by the onset still comes.
_VT_PULSE = 0.4  # Of a normal one.
_SHAPES = {"vt": VENTRICULAR, "af": WITHOUT_P}
_AF_SCATTER = 0.2
# The f waves are those of ventricular fibrillation, but faster, and so much smaller on each lead.
_F_WAVE_SPEED, _F_WAVE_SIZES = 1.3, (0.07, 0.12)


def synthetic_ecg(
    *,
    seconds: float,
    fibrillation_at: float | None = None,
    rate: float = 250.0,
    heart_rate: float = 72.0,
    seed: int = 0,
) -> Floats:
    """One lead in mV, with shape (samples,). What precedes fibrillation gives no hint of it."""
    return synthetic_patient(
        seconds=seconds, onset=fibrillation_at, rate=rate, heart_rate=heart_rate, seed=seed
    )[:, 0]


def synthetic_patient(
    *,
    seconds: float,
    rhythm: str = "vf",
    onset: float | None = None,
    rhythm_rate: float | None = None,
    channels: tuple[Channel, ...] = (ECG,),
    rate: float = 250.0,
    heart_rate: float = 72.0,
    seed: int = 0,
) -> Floats:
    """A column for each of `channels`, which may be ECG, SECOND_LEAD and PULSE.

    The heart beats at `heart_rate` until `onset`, and then shows `rhythm` at `rhythm_rate`.
    """
    _check_length(seconds, check_rate(rate))
    _check_heart(rhythm, onset, heart_rate, rhythm_rate)
    random = np.random.default_rng(seed)
    sinus = Beats(random, seconds, heart_rate)
    # Each channel has its own generator, so that it is the same whichever others are drawn.
    sensors = {ECG: _Sensor(random, seconds)}
    spare, *others = random.spawn(3)
    sensors[SECOND_LEAD], sensors[PULSE] = (_Sensor(one, seconds) for one in others)
    heart = _Heart(sinus, rhythm, math.inf if onset is None else onset)
    if rhythm in RHYTHM_RATES:
        heart.go_on_beating(spare, seconds, rhythm_rate or RHYTHM_RATES[rhythm])
    signal = np.empty((round(seconds * rate), len(channels)))
    for start in range(0, len(signal), _BLOCK):
        times = np.arange(start, min(start + _BLOCK, len(signal))) / rate
        for column, channel in enumerate(channels):
            sensor = sensors[channel]
            if channel == PULSE:
                wave = heart.pulse(times)
            else:
                wave = heart.ecg(times, int(channel == SECOND_LEAD), sensor.fibrillation)
            baseline = 0.05 * sensor.wander(times) + 0.025 * sinus.breath(times)
            noise = sensor.random.normal(0, _NOISE, len(times))
            signal[start : start + _BLOCK, column] = wave + baseline + noise
    return signal


class _Sensor:
    """What is random in one channel alone."""

    def __init__(self, random: np.random.Generator, seconds: float) -> None:
        self.random = random
        self.fibrillation = Fibrillation(random, seconds)
        self.wander = Drift(random, seconds, every=4.0)


class _Heart:
    def __init__(self, sinus: Beats, rhythm: str, onset: float) -> None:
        self._sinus, self._rhythm, self._onset = sinus, rhythm, onset
        self._sinus_end = onset + _LAST_BEAT_SECONDS
        self._later: Beats | None = None

    def go_on_beating(self, random: np.random.Generator, seconds: float, heart_rate: float) -> None:
        if self._onset < seconds:
            scatter = _AF_SCATTER if self._rhythm == "af" else 0.0
            self._later = Beats(random, seconds, heart_rate, scatter)
            due = self._sinus.last_by(self._sinus_end) + 60 / heart_rate
            self._later.start_at(max(due, self._sinus_end))

    def ecg(self, times: Floats, lead: int, fibrillation: Fibrillation) -> Floats:
        # Fibrillation fades the beats out by itself.
        end = math.inf if self._rhythm == "vf" else self._sinus_end
        wave = self._sinus.ecg(times, SINUS[lead], end)
        if self._later:
            wave += self._later.ecg(times, _SHAPES.get(self._rhythm, SINUS)[lead])
        if self._rhythm in ("vf", "af") and times[-1] > self._onset:
            share = np.clip((times - self._onset) / _ONSET_SECONDS, 0, 1)
            if self._rhythm == "vf":
                wave += share * (fibrillation(times) - wave)
            else:
                wave += share * _F_WAVE_SIZES[lead] * fibrillation(times, _F_WAVE_SPEED)
        return wave

    def pulse(self, times: Floats) -> Floats:
        wave = self._sinus.pulse(times, self._sinus_end)
        if self._later:
            wave += (_VT_PULSE if self._rhythm == "vt" else 1.0) * self._later.pulse(times)
        return wave


def _check_length(seconds: float, rate: float) -> None:
    if not (0 < seconds <= MAX_SECONDS and seconds * rate <= MAX_SAMPLES):
        raise InputError(
            f"cannot make {seconds:g} s of ECG at {rate:g} Hz; "
            f"ask for up to {MAX_SECONDS} s and {MAX_SAMPLES} samples"
        )


def _check_heart(
    rhythm: str, onset: float | None, heart_rate: float, rhythm_rate: float | None
) -> None:
    if rhythm not in ARRHYTHMIAS:
        raise InputError(f"there is no rhythm {rhythm!r}; give {', '.join(ARRHYTHMIAS)}")
    if rhythm_rate is not None and rhythm not in RHYTHM_RATES:
        raise InputError(f"{rhythm} has no heart rate; give one for {', '.join(RHYTHM_RATES)}")
    for value in (heart_rate, rhythm_rate):
        if value is not None and not SLOWEST_HEART <= value <= FASTEST_HEART:
            raise InputError(
                f"cannot draw a heart rate of {value:g}; "
                f"give {SLOWEST_HEART} to {FASTEST_HEART} a minute"
            )
    if onset is not None and not 0 <= onset < math.inf:
        raise InputError(f"{rhythm} cannot begin at {onset:g} s; give a time from 0")
