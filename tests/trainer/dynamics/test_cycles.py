import numpy as np
import pytest

from phasewatch.dynamics.cycles import cycles
from tests.sensors import noise, wave


@pytest.mark.parametrize("period", [6, 50, 333, 40_000])
def test_a_cycle_is_found_through_gaps_and_a_wild_value(period):
    values = wave(12 * max(period, 50), period)
    values[::17], values[100] = np.nan, 1e4
    assert cycles(values) == (pytest.approx(period, rel=0.01),)


@pytest.mark.parametrize("seed", range(5))
def test_noise_and_a_random_walk_have_none(seed):
    assert cycles(noise(3000, seed=seed)) == cycles(noise(3000, seed=seed).cumsum()) == ()


def test_a_week_is_found_above_its_days():
    heights = np.tile([1, 1, 1, 1, 1, 0.3, 0.3], 4)
    values = np.outer(heights, np.hanning(288)).ravel() + 0.03 * noise(28 * 288)
    assert cycles(values) == pytest.approx((288, 7 * 288), rel=0.005)
