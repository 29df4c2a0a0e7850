import numba
import numpy as np

from phasewatch_edge.engine.kernels.single import exp, log, single_kernel

THIRD = 1 / 3


def each(function, values):
    apply = numba.njit(lambda value: function(value))
    return np.array([apply(value) for value in np.float32(values)])


def test_log_and_exp_are_right_to_the_last_bits():
    values = np.float32(np.exp(np.random.default_rng(0).uniform(-85, 85, 3000)))
    np.testing.assert_allclose(each(log, values), np.log(values, dtype=float), rtol=3e-7)
    powers = np.log(values)
    np.testing.assert_allclose(each(exp, powers), np.exp(powers, dtype=float), rtol=3e-7)
    assert 1e-38 < each(exp, [-np.inf])[0] < 1e-37 < 1e37 < each(exp, [np.inf])[0] < 1e38


def test_literals_constants_and_quotients_are_singles():
    @single_kernel
    def mixed(value):
        count = int(value)
        return value * 0.1 + THIRD + count / 7 + 3 * value

    values, single = np.float32(np.arange(200) / 3), np.float32
    expected = values * single(0.1) + single(THIRD) + np.floor(values) / single(7) + 3 * values
    np.testing.assert_array_equal(each(mixed, values), expected)
