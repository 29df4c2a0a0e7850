import numpy as np
import pytest

from phasewatch.rhythm import SHIPPED
from phasewatch.rhythm.content import untrained_model
from phasewatch.scanning.rhythm_tracing import (
    trace_atria,
    trace_beats,
    trace_candidates,
    trace_judgements,
)
from phasewatch_edge import Model, Monitor, load_model
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.engine.state.heart.atria import GIVEN_UNSURE, GIVEN_VENTRICULAR
from phasewatch_sim.patient import ECG, PULSE, SECOND_LEAD, synthetic_patient
from tests import signals
from tests.reference import front_end, rhythm
from tests.reference.atria import Atria
from tests.reference.finder import Finder
from tests.reference.heart import Heart
from tests.reference.heart_channels import Stream

MODEL = load_model(SHIPPED)
SECTION = MODEL.content["rhythm"]
RHYTHMS = ("vf", "asystole", "vt", "bradycardia", "tachycardia", "af")
TROUBLES = {
    "gap": lambda values, rng: values * np.nan,
    "flat": lambda values, rng: values * 0 + rng.uniform(-3, 3),
    "noise": lambda values, rng: values + rng.normal(0, rng.uniform(0.05, 1), values.shape),
    "overload": lambda values, rng: values + 4 * np.exp(-np.arange(len(values))[:, None] / 200),
}


def eventful(seed, channels):
    """Every rhythm in a random order, with recoveries and with trouble on some of the leads."""
    rng, parts = np.random.default_rng(seed), []
    for name in rng.permutation(RHYTHMS):
        onset, seconds = rng.choice([0, 12]), rng.integers(26, 32) + 30 * (name == "af")
        options = {"rate": 128.0, "channels": channels, "seed": seed}
        parts.append(synthetic_patient(seconds=seconds, rhythm=name, onset=onset, **options))
    values = np.vstack(parts)
    for trouble in TROUBLES.values():
        start, leads = rng.integers(1000, len(values) - 2000), slice(rng.integers(1, 3))
        stretch = values[start : start + rng.integers(500, 2000), leads]
        stretch[:] = trouble(stretch, rng)
    return values


@pytest.mark.parametrize("rate", [128.0, 360.0])
def test_the_features_and_odds_of_fibrillation_match_the_slow_twin(rate):
    values = signals.ecg(40, onset=15, rate=rate)
    values[round(25 * rate) :] = signals.ecg(15, onset=None, rate=rate)
    frames = front_end.frames(SECTION["front_end"], values[:, None], rate)[:, 0]
    expected = rhythm.inputs(frames, np.full(len(frames), 1e-30))
    inputs = trace_judgements(Runner(untrained_model(), rate), values).inputs
    # Rounding may tip one frame across a count's limit.
    assert np.mean(np.abs(inputs - expected) > 1e-4) < 1e-3
    np.testing.assert_allclose(inputs, expected, atol=0.01)
    trace = trace_judgements(Runner(MODEL, rate), values)
    expected = rhythm.odds(SECTION["vf_network"], trace.inputs)
    np.testing.assert_allclose(trace.odds, expected, atol=1e-3)


@pytest.mark.parametrize("rate", [128.0, 360.0])
def test_candidates_and_their_odds_match_the_slow_twin(rate):
    values = synthetic_patient(seconds=30, rhythm="vt", onset=20, rate=rate)
    values += np.random.default_rng(0).normal(0, 0.05, values.shape)
    layers = SECTION["beats"]["layers"]
    trace = trace_candidates(Runner(untrained_model(layers), rate), values)
    frames = front_end.frames(SECTION["beats"]["front_end"], values, rate)[:, 0]
    twin = Finder(frames, layers)
    expected = [one for now in range(len(frames)) if (one := twin.judged_at(now, 1e-30))]
    np.testing.assert_allclose(trace.seconds * 128 + 1.5, [one.time for one in expected])
    np.testing.assert_allclose(trace.inputs, [one.inputs for one in expected], atol=2e-3)
    odds = [(one.beat, one.ventricular, one.spike) for one in expected]
    np.testing.assert_allclose(trace.odds, odds, atol=0.02)
    assert {tuple(row) for row in trace.odds[:, :2] > 0} >= {(0, 0), (1, 0), (1, 1)}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("channels", [(ECG,), (ECG, SECOND_LEAD, PULSE)])
def test_beats_rates_and_every_alarm_match_the_slow_twin(seed, channels):
    values = eventful(seed, channels)
    judged = trace_judgements(Runner(MODEL, 128.0, auxiliary=channels[1:]), values)
    samples = np.round(judged.seconds * 128).astype(int)
    odds = dict(zip(zip(samples, judged.leads, strict=True), judged.odds, strict=True))
    twin = Heart(SECTION, values.T[:2], values.T[2:], odds)
    conditions = twin.conditions()
    expected = {
        (sample, name, "raised" if name in now else "cleared")
        for sample, (before, now) in enumerate(zip([set(), *conditions], conditions, strict=False))
        for name in before ^ now
    }
    found = {(alarm.sample, alarm.condition, alarm.state) for alarm in judged.alarms}
    assert sorted(found) == sorted(expected)
    assert len({name for _, name, _ in found}) >= 6
    beats = trace_beats(Runner(MODEL, 128.0, auxiliary=channels[1:]), values)
    np.testing.assert_allclose(beats.seconds * 128 + 1.5, [one.time for one in twin.beats[17:]])
    np.testing.assert_array_equal(beats.sure, [one.sure for one in twin.beats[17:]])
    np.testing.assert_allclose(judged.heart_rate, np.array(twin.rates)[samples - 1])


@pytest.mark.parametrize("seed", range(3))
def test_the_inputs_and_verdicts_of_af_match_the_slow_twin(seed):
    rng = np.random.default_rng(seed)
    scatter = np.repeat([0.01, 0.2] * 3, 80)
    frames = np.cumsum(np.round(100 * rng.lognormal(0, scatter) + 9000 * (rng.random(480) < 0.005)))
    kinds = rng.choice(3, len(frames), p=[0.9, 0.05, 0.05])
    found = trace_atria(Runner(MODEL), frames / 128, kinds)
    twin, stream = Atria(SECTION["af"]), Stream()
    for place, (time, kind) in enumerate(zip(frames, kinds, strict=True)):
        stream.add(time, kind != GIVEN_UNSURE, kind == GIVEN_VENTRICULAR)
        twin.take_beat(*stream[-2:], coherence=0)
        assert found.af[place] == twin.af
        if found.is_judged[place]:
            np.testing.assert_allclose(found.inputs[place], twin.inputs, atol=1e-5)
    assert np.diff(found.af).sum() >= 2


@pytest.mark.parametrize("seed", range(4))
def test_stuck_channels_match_the_slow_twin(seed):
    rng = np.random.default_rng(seed)
    values = np.repeat(rng.integers(0, 4, 80), rng.choice([1, 1, 2, 3, 9], 80)).astype(float)
    values[rng.integers(0, len(values), 20)] = np.nan
    content = {key: value for key, value in MODEL.content.items() if key != "rhythm"}
    alarms = Monitor(Model(content | {"quality": {"stuck_seconds": [7 / 250]}})).push(values)
    flips = np.flatnonzero(np.diff(rhythm.stuck(values, 7), prepend=False)).tolist()
    assert [alarm.sample for alarm in alarms] == flips != []
