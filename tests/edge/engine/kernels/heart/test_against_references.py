import numpy as np
import pytest

from phasewatch.rhythm import SHIPPED
from phasewatch.scanning.rhythm_tracing import trace_rhythm
from phasewatch_edge import Model, Monitor, load_model
from tests import signals
from tests.reference import front_end, rhythm

MODEL = load_model(SHIPPED)
SECTION = MODEL.content["rhythm"]


def frames_of(values, rate):
    return front_end.frames(SECTION["front_end"], values[:, None], rate)[:, 0]


@pytest.mark.parametrize("rate", [128.0, 360.0])
def test_features_odds_and_evidence_match_the_slow_twin(rate):
    values = signals.ecg(40, onset=15, rate=rate)
    values[round(25 * rate) :] = signals.ecg(15, onset=None, rate=rate)
    trace, frames = trace_rhythm(MODEL, values, rate), frames_of(values, rate)
    expected = rhythm.inputs(frames, np.full(len(frames), 1e-30))
    # Rounding may tip one frame across a count's limit.
    assert np.mean(np.abs(trace.inputs - expected) > 1e-4) < 1e-3
    np.testing.assert_allclose(trace.inputs, expected, atol=0.01)
    for name, found in (("vf_network", trace.vf_odds), ("beat_network", trace.beat_odds)):
        np.testing.assert_allclose(found, rhythm.odds(SECTION[name], trace.inputs), atol=1e-3)
    evidence, on = rhythm.vf_evidence(SECTION["decision"], trace.vf_odds, faint=False)
    np.testing.assert_allclose(trace.vf_score * SECTION["decision"]["vf_threshold"], evidence)
    flips = trace.seconds[1:][np.diff(on) != 0].tolist()
    assert [alarm.seconds for alarm in trace.alarms] == flips
    assert len(flips) == 2


def test_the_heart_rate_is_that_of_the_envelopes_last_eight_intervals():
    values = signals.ecg(30, onset=None, rate=128.0)
    trace = trace_rhythm(MODEL, values, 128.0)
    beats = rhythm.beat_frames(rhythm.envelope(frames_of(values, 128.0)))
    late = trace.seconds > 12
    newest = np.searchsorted(beats + 12, np.round(trace.seconds[late] * 64), side="right") - 1
    expected = 8 * 60 * 64 / (beats[newest] - beats[newest - 8])
    np.testing.assert_allclose(trace.heart_rate[late], expected)


@pytest.mark.parametrize("seed", range(4))
def test_stuck_channels_match_the_slow_twin(seed):
    rng = np.random.default_rng(seed)
    values = np.repeat(rng.integers(0, 4, 80), rng.choice([1, 1, 2, 3, 9], 80)).astype(float)
    values[rng.integers(0, len(values), 20)] = np.nan
    content = {key: value for key, value in MODEL.content.items() if key != "rhythm"}
    alarms = Monitor(Model(content | {"quality": {"stuck_seconds": [7 / 250]}})).push(values)
    flips = np.flatnonzero(np.diff(rhythm.stuck(values, 7), prepend=False)).tolist()
    assert [alarm.sample for alarm in alarms] == flips != []
