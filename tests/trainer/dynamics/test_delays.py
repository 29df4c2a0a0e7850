import numpy as np

from phasewatch.dynamics.delays import even_lags, false_neighbour_share, information_delay


def henon(count):
    values = [0.1, 0.1]
    for _ in range(count):
        values.append(1 - 1.4 * values[-1] ** 2 + 0.3 * values[-2])
    return np.array(values[100:])


def test_a_noisy_sine_takes_a_delay_of_up_to_a_quarter_period():
    noise = np.random.default_rng(0).normal(0, 0.2, 8000)
    assert 9 <= information_delay(np.sin(np.arange(8000) * 2 * np.pi / 60.3) + noise) <= 17


def test_the_henon_map_unfolds_in_two_dimensions_and_not_in_one():
    assert even_lags(henon(3000)) == [0, 1]
    assert false_neighbour_share(henon(3000), 1, 1) > 0.5


def test_gaps_do_not_change_the_choice():
    values = henon(3000)
    values[::50] = np.nan
    assert even_lags(values) == [0, 1]
