import numpy as np
import pytest

from phasewatch.dynamics.stops_lags import pick_lags, spectrum, strand_score


def ellipse(height):
    angles = np.linspace(0, 2 * np.pi, 30, endpoint=False)
    return np.column_stack([np.cos(angles), height * np.sin(angles)])


def test_a_circle_scores_one_an_ellipse_its_ratio_of_variances_and_a_line_nothing():
    assert [strand_score(ellipse(h)) for h in (1, 0.5, 0)] == pytest.approx([1, 0.25, 0], abs=0.02)


def test_a_sine_peaks_at_a_quarter_of_its_period():
    lags, scores = spectrum(np.sin(np.arange(500) * 2 * np.pi / 48))
    assert pick_lags(lags, scores, 2) == pytest.approx([0, 12], abs=1)


def test_peaks_are_preferred_to_the_shoulders_of_a_higher_one():
    lags = np.array([2, 3, 4, 6, 9, 14, 20, 30, 45])
    scores = np.array([0.5, 0.8, 0.9, 0.7, 0.1, 0.0, 0.2, 0.4, 0.2])
    assert pick_lags(lags, scores, 3) == [0, 4, 30]
