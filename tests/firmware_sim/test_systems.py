import numpy as np
import pytest

import phasewatch
from phasewatch_sim.systems import SYSTEMS, chua, iaaft, logistic


@pytest.mark.parametrize("name", SYSTEMS)
def test_each_system_is_bounded_seeded_and_can_be_written_for_replay(name, command, tmp_path):
    assert command("simulate", name, "--seed", 3, "-o", tmp_path / "x.csv")[0] == 0
    values = phasewatch.read(tmp_path / "x.csv").values[:, 0]
    np.testing.assert_allclose(values, SYSTEMS[name](3).values, rtol=1e-12)
    assert not np.allclose(values, SYSTEMS[name](4).values)
    assert values.std() > 0.05
    assert np.abs(values).max() < 50


def test_chuas_circuit_is_a_single_scroll():
    values = chua().values[:40_000]
    assert all(part.mean() > 0.5 for part in np.split(values, 80))


def test_a_surrogate_keeps_the_values_and_the_spectrum_but_not_the_order():
    values = chua().values[:2000]
    surrogate = iaaft(values, np.random.default_rng(0))
    np.testing.assert_array_equal(np.sort(surrogate), np.sort(values))
    spectra = np.abs(np.fft.rfft([values, surrogate]))
    assert np.linalg.norm(spectra[0] - spectra[1]) < 0.02 * np.linalg.norm(spectra[0])
    assert np.abs(surrogate - values).mean() > 0.3


def test_the_logistic_maps_noise_has_the_power_asked_for():
    clean, noisy = logistic(snr_db=300).values, logistic(snr_db=10).values
    assert np.mean(clean**2) / np.var(noisy - clean) == pytest.approx(10, rel=0.05)
