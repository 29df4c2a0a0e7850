import numpy as np
import pytest

from phasewatch_edge import InputError
from phasewatch_edge.channels import Channel
from phasewatch_edge.channels.matching import match
from phasewatch_sim.patient import ECG, PULSE, SECOND_LEAD
from tests.edge.engine.kernels.heart.ecg import MODEL, first_raises, hiss, on_at_end, patient, watch
from tests.signals import RATE, ecg

FAULTS = {
    "missing": lambda seconds: hiss(seconds) * np.nan,
    "railed": lambda seconds: hiss(seconds) * 0 + 5,
    "silent": hiss,
    "noisy": lambda seconds: hiss(seconds, 2.0),
}
ONSET = round(20 * RATE)


@pytest.mark.parametrize("lead", [0, 1])
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("rhythm", [None, "vf", "asystole", "vt", "bradycardia", "tachycardia"])
def test_one_bad_lead_neither_raises_nor_hides_an_alarm(rhythm, fault, lead):
    values = patient(rhythm or "vf", onset=30 if rhythm else None, channels=(ECG, SECOND_LEAD))
    values[ONSET:, lead] = FAULTS[fault](40)
    found = first_raises(values, auxiliary=[SECOND_LEAD])
    assert min(found.values(), default=60) > 30
    assert on_at_end(values, auxiliary=[SECOND_LEAD]) == ({rhythm} if rhythm else set())


@pytest.mark.parametrize("channel", [SECOND_LEAD, PULSE])
def test_a_wave_like_fibrillation_on_one_lead_is_overruled_by_an_auxiliary_channel(channel):
    values = patient("vf", seconds=40, onset=None, channels=(ECG, channel))
    values[ONSET : ONSET + 2000, 0] = ecg(8, onset=0)
    assert "vf" in first_raises(values[:, 0])
    assert "vf" not in first_raises(values, auxiliary=[channel])


def test_a_pulse_does_not_hold_back_lasting_fibrillation():
    values = patient("vf", seconds=50, onset=None, channels=(ECG, PULSE))
    values[ONSET:, 0] = ecg(30, onset=0)
    assert first_raises(values, auxiliary=[PULSE])["vf"] < 36


def test_a_silent_lead_beside_a_steady_pulse_is_lead_off_and_the_rate_is_the_pulses():
    values = patient("vf", onset=None, channels=(ECG, PULSE))
    values[ONSET:, 0] = hiss(40)
    alarms, runner = watch(values, auxiliary=[PULSE])
    assert [one.condition for one in alarms] == ["lead_off"]
    assert runner.heart_rate == pytest.approx(72, abs=5)


def test_a_pulse_that_stops_with_the_beats_brings_asystole_half_a_second_sooner():
    values = patient("asystole", channels=(ECG, PULSE))
    alone, both = first_raises(values[:, 0]), first_raises(values, auxiliary=[PULSE])
    assert alone["asystole"] - both["asystole"] == pytest.approx(0.5, abs=0.07)


@pytest.mark.parametrize(
    ("faults", "condition"),
    [(("missing", "missing"), "no_data"), (("missing", "railed"), "lead_off")],
)
def test_the_loss_of_every_lead_is_announced(faults, condition):
    values = patient("vf", onset=None, channels=(ECG, SECOND_LEAD))
    values[ONSET:] = np.transpose([FAULTS[fault](40) for fault in faults])
    assert first_raises(values, auxiliary=[SECOND_LEAD]) == {condition: pytest.approx(23, abs=0.1)}


def test_every_named_lead_and_pulse_is_used_up_to_the_limit():
    names = ["PLETH", "RESP", "II", "ECG heart rate", "V1", "ABP mean", "aVF", "III", "ART", "PPG"]
    offered = [Channel(name, "mV") for name in names]
    assert match(MODEL.signal, offered).columns == (2, 4, 6, 0, 8)
    assert match(MODEL.signal, offered, ["PLETH", "V1"]).columns == (4, 0)
    with pytest.raises(InputError, match="up to 3 ECG leads"):
        match(MODEL.signal, offered, ["II", "V1", "aVF", "III"])
