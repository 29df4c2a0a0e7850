import numpy as np
import pytest
from scipy.signal import find_peaks, welch

from phasewatch_edge.errors import InputError
from phasewatch_sim.patient import ECG, PULSE, SECOND_LEAD, synthetic_ecg, synthetic_patient

ALL = (ECG, SECOND_LEAD, PULSE)


@pytest.mark.parametrize(("rate", "heart_rate"), [(250, 72), (360, 40), (500, 180)])
def test_the_heart_beats_at_the_rate_asked_for_with_some_variation(rate, heart_rate):
    signal = synthetic_ecg(seconds=300, rate=rate, heart_rate=heart_rate)
    intervals = np.diff(find_peaks(signal, height=0.7, distance=rate / 5)[0]) / rate
    assert 60 / intervals.mean() == pytest.approx(heart_rate, rel=0.03)
    assert 0.01 < intervals.std() / intervals.mean() < 0.06


def test_fibrillation_is_coarse_and_between_four_and_six_hertz():
    signal = synthetic_ecg(seconds=70, fibrillation_at=10)[2500:]
    frequencies, power = welch(signal, 250, nperseg=1024)
    assert power[(frequencies > 4) & (frequencies < 6)].sum() > 0.75 * power.sum()
    assert 0.2 < signal.std() < 0.6


def test_the_signal_before_the_onset_depends_on_the_seed_alone():
    healthy = synthetic_ecg(seconds=20, seed=3)
    assert np.array_equal(synthetic_ecg(seconds=90, fibrillation_at=20, seed=3)[:5000], healthy)
    assert not np.array_equal(synthetic_ecg(seconds=20, seed=4), healthy)


@pytest.mark.parametrize(
    "options", [{"seconds": 0}, {"seconds": 1e9}, {"heart_rate": 0}, {"fibrillation_at": np.nan}]
)
def test_impossible_requests_are_refused(options):
    with pytest.raises(InputError):
        synthetic_ecg(**{"seconds": 10} | options)


@pytest.mark.parametrize(
    ("rhythm", "per_minute"), [("bradycardia", 15), ("tachycardia", 300), ("vt", 170)]
)
def test_every_channel_beats_at_the_rhythms_rate_after_the_onset(rhythm, per_minute):
    first, second, pulse = synthetic_patient(
        seconds=330, rhythm=rhythm, onset=20, rhythm_rate=per_minute, channels=ALL
    )[7500:].T
    for wave in (first, -second, pulse):
        peaks, _ = find_peaks(wave, prominence=0.5 * np.ptp(wave))
        assert len(peaks) / 5 == pytest.approx(per_minute, rel=0.04)


@pytest.mark.parametrize(("asked", "per_minute"), [(None, 100), (60, 60)])
def test_af_is_irregularly_irregular_on_every_channel(asked, per_minute):
    first, second, pulse = synthetic_patient(
        seconds=630, rhythm="af", onset=20, rhythm_rate=asked, channels=ALL
    )[7500:].T
    for wave in (first, -second, pulse):
        intervals = np.diff(find_peaks(wave, prominence=0.4 * np.ptp(wave))[0]) / 250
        assert 60 / intervals.mean() == pytest.approx(per_minute, rel=0.04)
        assert intervals.std() / intervals.mean() == pytest.approx(0.2, abs=0.03)
        assert abs(np.corrcoef(intervals[1:], intervals[:-1])[0, 1]) < 0.12


def test_af_has_small_f_waves_in_place_of_p_waves():
    signal = synthetic_patient(seconds=400, rhythm="af", onset=200, rhythm_rate=50)[:, 0]
    peaks = find_peaks(signal, height=0.7, distance=50)[0][1:]
    sinus, af = (
        np.array([signal[at - 65 : at - 15] - signal[at - 65 : at - 15].mean() for at in some])
        for some in (peaks[peaks < 49_000], peaks[peaks > 51_000])
    )
    assert np.ptp(af.mean(axis=0)) < 0.02 < 0.1 < np.ptp(sinus.mean(axis=0))
    assert sinus.std(axis=0).mean() < 0.015 < af.std(axis=0).mean() < 0.05


@pytest.mark.parametrize(("rhythm", "silent"), [("asystole", [0, 1, 2]), ("vf", [2])])
def test_an_arrest_has_no_pulse_and_asystole_no_beats(rhythm, silent):
    values = synthetic_patient(seconds=40, rhythm=rhythm, onset=20, channels=ALL)
    assert (np.ptp(values[:5000], axis=0) > 0.9).all()
    assert np.flatnonzero(np.ptp(values[5500:], axis=0) < 0.25).tolist() == silent


def test_auxiliary_channels_do_not_change_the_first_lead():
    values = synthetic_patient(seconds=300, onset=20, channels=ALL)
    assert np.array_equal(values[:, 0], synthetic_ecg(seconds=300, fibrillation_at=20))


@pytest.mark.parametrize(
    "options", [{"rhythm": "flutter"}, {"rhythm_rate": 200}, {"rhythm": "vt", "rhythm_rate": 301}]
)
def test_an_impossible_rhythm_is_refused(options):
    with pytest.raises(InputError):
        synthetic_patient(seconds=10, onset=5, **options)
