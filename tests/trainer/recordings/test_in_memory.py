import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import phasewatch
from phasewatch.recordings import as_recording
from phasewatch.training.presets import choose_preset
from phasewatch_edge.channels import Channel
from tests import signals
from tests.signals import SIGNAL

SECONDS = np.arange(len(SIGNAL)) / 250
TIMES = pd.to_timedelta(np.arange(len(SIGNAL)) * 4, "ms")
FORMS = {
    "array": (SIGNAL, 250),
    "list": (SIGNAL.tolist(), 250),
    "series": (pd.Series(SIGNAL), 250),
    "frame with a label": (
        pd.DataFrame({"t": SECONDS, "ECG": SIGNAL, "label": 0, "bed": "a"}),
        None,
    ),
    "dated index": (
        pd.Series(SIGNAL, pd.Timestamp("2024-03-01", tz="CET") + TIMES, name="ECG"),
        None,
    ),
    "timed index": (pd.DataFrame({"ECG": pd.array(SIGNAL, "Float64")}, TIMES), None),
    "raw": (
        mne.io.RawArray(
            [SIGNAL / 1000, 0 * SIGNAL],
            mne.create_info(["ECG", "S"], 250, ["ecg", "stim"]),
            verbose="error",
        ),
        None,
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_samples_and_the_same_alarms(form):
    given, rate = FORMS[form]
    assert_allclose(as_recording(given, rate).values, SIGNAL[:, None], rtol=1e-12)
    expected = phasewatch.scan("ecg", signals.as_recording(SIGNAL)).alarms
    assert phasewatch.scan("ecg", given, rate=rate).alarms == expected


def test_train_takes_an_array_with_its_rate():
    model = phasewatch.train(
        np.random.default_rng(0).normal(size=600), rate=5, detectors=["linear"]
    )
    assert model.signal.rate == 5


@pytest.mark.parametrize("given", [SIGNAL, pd.DataFrame({"ECG": SIGNAL})], ids=["array", "frame"])
def test_without_times_the_rate_is_asked_for(given):
    with pytest.raises(phasewatch.InputError, match="rate=HZ"):
        phasewatch.scan("ecg", given)


def test_text_among_the_numbers_of_a_frame_is_refused():
    with pytest.raises(phasewatch.InputError, match="'x' holds text"):
        as_recording(pd.DataFrame({"x": [1.5, 2, "low", 3]}), 1)


@pytest.mark.parametrize(
    ("names", "preset"), [("TP9 AF7 AF8 TP10", "eeg"), ("C3 Cz", "eeg"), ("T1 T2 P1 F1", "generic")]
)
def test_the_sites_of_a_scalp_need_no_unit_and_a_machines_sensors_are_none(names, preset):
    assert choose_preset(None, [*map(Channel, names.split())], 256).name == preset
