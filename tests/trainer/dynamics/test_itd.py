import numpy as np
import pytest

from phasewatch.dynamics.itd import decompose, extrema, knots, trend_through
from phasewatch_edge import InputError
from tests.reference import itd

NOISE = np.random.default_rng(0).normal(size=2000)
SERIES = {
    "noise": NOISE,
    "walk": NOISE.cumsum(),
    "quantised": np.round(NOISE.cumsum() / 3),
    "flat then monotonic": np.concatenate([NOISE[:300], np.ones(200), np.arange(200), NOISE[:300]]),
}


@pytest.mark.parametrize("name", SERIES)
def test_components_sum_to_the_series_and_leave_a_monotonic_trend(name):
    rows = decompose(SERIES[name])
    np.testing.assert_allclose(rows.sum(axis=0), SERIES[name], atol=1e-10)
    assert 3 < len(rows) < 16
    assert not itd.turning_points(rows[-1])


@pytest.mark.parametrize("name", SERIES)
def test_the_decomposition_agrees_with_its_slow_twin(name):
    expected = itd.components(SERIES[name], [None] * 3)
    np.testing.assert_allclose(decompose(SERIES[name], 3), expected, atol=1e-8)


@pytest.mark.parametrize("name", SERIES)
def test_knots_forced_by_a_wait_agree_with_the_slow_twin(name):
    series = SERIES[name]
    found = trend_through(series, knots(extrema(series, 1e-9), len(series), 3), 1e-9)
    np.testing.assert_allclose(found[:-6], itd.trend(series, 3)[:-6], atol=1e-8)


def test_the_trend_at_an_extremum_is_halfway_to_the_chord_of_its_neighbours():
    # The chord from (0, 0) to (4, 2) stands at 0.5 under the peak of 8.
    assert decompose([0, 8, 6, 4, 2, 9], 1)[-1, 1] == pytest.approx((0.5 + 8) / 2)


@pytest.mark.parametrize("level", [1, 2, 3])
def test_an_extremum_of_noise_keeps_its_kind_a_little_less_often_than_the_paper_says(level):
    rows = decompose(np.random.default_rng(1).normal(size=200_000), level + 1)
    finer, coarser = rows[level:].sum(axis=0), rows[-1]
    before, after = extrema(finer, 1e-9), extrema(coarser, 1e-9)
    assert np.isin(after, before).mean() > 0.99
    same_kind = np.diff(finer)[after] * np.diff(coarser)[after] > 0
    # The paper's 0.24 is a Gaussian approximation, and leaves out a peak that becomes a trough.
    assert 0.18 < same_kind.sum() / len(before) < 0.24
    assert len(after) / len(before) == pytest.approx(0.38, abs=0.02)


@pytest.mark.parametrize("gain", [1e-20, 1e20])
def test_gain_changes_nothing_else(gain):
    np.testing.assert_allclose(decompose(gain * NOISE, 4) / gain, decompose(NOISE, 4), atol=1e-9)


@pytest.mark.parametrize("values", [[3], [1, 1, 1], [1, 2, 2, 5]])
def test_a_series_that_never_turns_is_its_own_trend(values):
    assert decompose(values).tolist() == [values]


def test_missing_values_stay_missing_and_the_input_is_left_alone():
    values = NOISE.copy()
    values[[0, 50, 51]], values[700] = np.nan, np.inf
    rows = decompose(values)
    assert np.flatnonzero(np.isnan(rows).any(axis=0)).tolist() == [0, 50, 51, 700]
    assert values[700] == np.inf


@pytest.mark.parametrize(
    ("values", "levels"),
    [([], None), ([None], None), ("12", 1), ([1j], 1), (np.ones((3, 2)), 1), ([1], 0), ([1], 1.5)],
)
def test_what_cannot_be_decomposed_is_refused(values, levels):
    with pytest.raises(InputError):
        decompose(values, levels)
