import numpy as np
import pytest

import phasewatch
from phasewatch.training.detectors.template import Settings, fit, local_planes, neighbour_distances
from phasewatch_sim.systems import henon


def test_local_planes_recover_a_curved_maps_values_and_slopes():
    x = np.linspace(-1, 1, 2000)
    examples = np.random.default_rng(0).permutation(np.column_stack([x**2, x]))
    futures, slopes = local_planes(examples, np.array([[-0.5], [0.25]]), 8)
    assert futures == pytest.approx([0.25, 0.0625], abs=1e-3)
    assert slopes[:, 0] == pytest.approx([-1, 0.5], abs=0.01)


def test_neighbours_in_time_do_not_count_towards_the_radius():
    states = np.array([[0.0], [0.1], [5.0], [5.1], [1.0]])
    assert neighbour_distances(states, np.arange(5), 1) == pytest.approx([1, 0.9, 4, 5, 0.9])


def test_noise_gets_a_longer_vector_and_other_charts():
    clean = henon().values[:1000, None]
    noisy = clean + np.random.default_rng(0).normal(0, 0.2, clean.shape)
    first, second = (fit(values, 1, Settings()) for values in (clean, noisy))
    assert (first.parameters["lags"], first.watches[0].statistic) == ([0, 1], "misfit")
    assert (len(second.parameters["lags"]), second.watches[0].statistic) == (8, "error")


def test_a_slight_change_in_the_henon_map_is_one_prompt_alarm():
    recording = phasewatch.Recording.from_array(henon().values, rate=1)
    model = phasewatch.train(recording, baseline=(0, 1000), detectors=["template"])
    raised, cleared = phasewatch.scan(model, recording).alarms
    assert 2000 <= raised.sample <= 2020
    assert 3000 < cleared.sample < 3100
