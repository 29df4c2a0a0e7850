import numpy as np
import pytest

from phasewatch.arrays import restored
from phasewatch.training.detectors.attractor import (
    Settings,
    fit,
    spatial_network,
    transition_weights,
)


def test_a_dense_cluster_becomes_one_node_and_lone_points_stay():
    cluster = np.random.default_rng(0).normal(0, 0.01, (50, 2))
    nodes, _ = spatial_network(np.vstack([cluster, [[5, 5], [9, 0]]]), 0.5, Settings())
    np.testing.assert_allclose(nodes, [[0, 0], [5, 5], [9, 0]], atol=0.01)


def test_the_cap_on_nodes_holds_by_coarsening():
    points = np.random.default_rng(0).normal(size=(3000, 3))
    nodes, epsilon = spatial_network(points, 0.01, Settings(max_nodes=100))
    assert 30 < len(nodes) <= 100
    assert epsilon > 0.01


def test_a_step_weighs_less_the_worse_it_fits_and_nothing_beyond_reach():
    nodes = np.array([[0.0], [10.0]])
    starts, ends = np.array([[0.0], [10.3], [0.0], [0.0]]), np.array([[10], [0.4], [5], [0.1]])
    flow = transition_weights(nodes, starts, ends, 1.0, Settings())
    np.testing.assert_allclose(flow.toarray(), [[0, 1], [np.exp(-0.5), 0]])


def test_a_cycle_has_one_certain_way_out_of_each_node():
    frames = np.tile([0.0, 1.0, 3.0, 7.0], 100)[:, None]
    parameters = fit(frames, 1.0, Settings(lags=(1,), neighbours=1)).parameters
    assert np.diff(restored(parameters["first_edges"])).tolist() == [1, 1, 1, 1]
    assert not restored(parameters["costs"]).any()
    assert restored(parameters["weights"]) == pytest.approx(1)
