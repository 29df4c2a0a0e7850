from array import array

from phasewatch_edge import Alarm
from phasewatch_edge.bedside.log.recent import Recent
from phasewatch_edge.bedside.web.history import MOST_ALARMS, History
from tests.signals import ECG


def test_the_strip_of_a_high_alarm_is_completed_however_many_lesser_ones_follow():
    history, recent = History([], None), Recent(ECG, 250.0)
    recent.add(array("d", range(500)))
    for number, condition in enumerate(["vf", *["changed"] * (MOST_ALARMS + 1)]):
        history.take(Alarm("raised", condition, 499, 2.0).as_dict() | {"id": number}, recent)
    recent.add(array("d", range(recent.after)))
    history.collect()
    assert history.strip(0, ["ECG"], whole=True)["seconds"] > 2 + 0.9 * recent.after / 250


def test_episodes_of_af_do_not_push_a_medium_alarm_out_of_the_recent_ones():
    history, recent = History([], None), Recent(ECG, 250.0)
    for number, condition in enumerate(["tachycardia", *["af"] * MOST_ALARMS]):
        history.take(Alarm("raised", condition, 0, 0.0).as_dict() | {"id": number}, recent)
    assert history.listed()[-1]["condition"] == "tachycardia"
