import numpy as np
import pytest
from scipy import signal

import phasewatch
from phasewatch.rhythm import faults
from phasewatch.rhythm.noise import coloured
from phasewatch.scanning.episodes import episodes
from phasewatch_edge.events import ARRHYTHMIAS, UNWATCHED
from phasewatch_sim.patient import ECG, SECOND_LEAD, synthetic_patient
from tests.edge.engine.kernels.heart.ecg import MODEL, watch
from tests.signals import RATE

SECONDS, ONSET = 100, 40
TIMES = np.arange(SECONDS * RATE) / RATE
LATER = 5  # Seconds by which a noisy lead may delay an alarm.
# A wave like fibrillation on one lead of a heart that has no normal beats may be taken for it.
STAND_INS = {"asystole": ["vf"], "vt": ["vf"]}


def knocks(rng):
    train = rng.normal(size=len(TIMES)) * (rng.random(len(TIMES)) < rng.uniform(0.3, 3) / RATE)
    return np.convolve(train, signal.windows.hann(rng.integers(5, 80)), "same")


def chatter(rng):
    return np.cumsum(rng.random(len(TIMES)) < rng.uniform(1, 15) / RATE) % 2 - 0.5


NOISES = {
    "hiss": lambda rng: coloured(len(TIMES), RATE, rng),
    "mains": lambda rng: np.sin(2 * np.pi * rng.choice([50, 60]) * TIMES),
    "tremor": lambda rng: faults.oscillation(TIMES, rng),
    "knocks": knocks,
    "chatter": chatter,
    "bursts": lambda rng: coloured(len(TIMES), RATE, rng) * (TIMES % rng.uniform(2, 9) < 1),
    "gaps": lambda rng: faults.with_gaps(coloured(len(TIMES), RATE, rng), RATE, rng),
    "rails": lambda rng: np.clip(coloured(len(TIMES), RATE, rng), 0, 0.5),
}


def with_a_noisy_lead(rhythm, noise, seed):
    """The good lead, and both in either order. The noise comes at any time and of any size."""
    rng = np.random.default_rng([seed, len(rhythm), *noise.encode()])
    good, bad = synthetic_patient(
        seconds=SECONDS, rhythm=rhythm, onset=ONSET, channels=(ECG, SECOND_LEAD), seed=seed
    ).T
    is_noisy = rng.choice([0, rng.uniform(5, ONSET)]) <= TIMES
    added = faults.log_uniform(rng, 0.02, 20) * NOISES[noise](rng) + rng.normal(0, 0.005, len(bad))
    bad = np.where(is_noisy, added + rng.integers(2) * bad, bad)
    return good, np.column_stack([good, bad][:: rng.choice([1, -1])])


def check(rhythm, noise, seed):
    good, both = with_a_noisy_lead(rhythm, noise, seed)
    alone, together = watch(good)[0], watch(both, auxiliary=[SECOND_LEAD])[0]
    raised = episodes(alone, [rhythm], SECONDS)[-1][0]
    spans = episodes(together, [rhythm, *STAND_INS.get(rhythm, [])], SECONDS)
    assert spans
    assert spans[-1][0] < raised + LATER * (3 if rhythm == "af" else 1)
    assert spans[-1][1] == SECONDS
    assert episodes(together, UNWATCHED, SECONDS) == episodes(alone, UNWATCHED, SECONDS) == []


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("rhythm", ARRHYTHMIAS)
def test_adding_a_lead_of_any_noise_hides_no_alarm(rhythm, noise):
    for seed in range(3):
        check(rhythm, noise, seed)


@pytest.mark.parametrize("name", ["t08", "n27", "p34", "t64", "t05"])
def test_real_chatter_bursts_hiss_and_bigeminy_raise_no_high_alarm(name, data):
    recording = phasewatch.read(data(f"afpdb/{name}"))
    first = watch(recording.values[:, 0], rate=recording.rate)[0]
    both = phasewatch.scan(MODEL, recording).alarms
    assert [one for one in first + both if one.priority == "high"] == []
    assert [one for one in both if one.condition in UNWATCHED] == []
