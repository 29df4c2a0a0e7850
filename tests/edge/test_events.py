import copy
import dataclasses
import pickle

import pytest

from phasewatch_edge import Alarm
from phasewatch_edge.events import with_takeovers

ALARM = Alarm("raised", "vf", 500, 2.0)


def test_programs_may_treat_an_alarm_as_a_frozen_dataclass():
    assert dataclasses.is_dataclass(ALARM)
    assert dataclasses.replace(ALARM, sample=7) == Alarm("raised", "vf", 7, 2.0) != ALARM
    assert dataclasses.astuple(ALARM)[:4] == ("raised", "vf", 500, 2.0)
    assert Alarm(**dataclasses.asdict(ALARM)) == ALARM
    assert {ALARM, copy.deepcopy(ALARM), pickle.loads(pickle.dumps(ALARM))} == {ALARM}
    assert repr(ALARM).startswith("Alarm(state='raised', condition='vf', sample=500,")
    with pytest.raises(dataclasses.FrozenInstanceError):
        ALARM.sample = 7


def test_af_is_cleared_before_the_arrest_that_ends_it_is_raised():
    ended = Alarm("cleared", "af", 500, 2.0)
    assert with_takeovers([ALARM, ended]) == [ended, ALARM]
