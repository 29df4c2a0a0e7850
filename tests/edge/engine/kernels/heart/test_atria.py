import copy

import numpy as np
import pytest

from phasewatch.scanning.episodes import episodes
from phasewatch.scanning.rhythm_tracing import trace_atria
from phasewatch_edge import InputError, Model
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.engine.state.heart.atria import GIVEN_NORMAL, GIVEN_UNSURE, GIVEN_VENTRICULAR
from phasewatch_edge.events import RHYTHM_CONDITIONS
from phasewatch_sim.waves import SINUS, VENTRICULAR, WITHOUT_P
from tests.edge.engine.kernels.heart.ecg import (
    MODEL,
    beating,
    drawn,
    first_raises,
    hiss,
    on_at_end,
    patient,
    watch,
)

IRREGULAR = 0.8 * np.random.default_rng(0).lognormal(0, 0.18, 200)


def verdicts(intervals, kinds=GIVEN_NORMAL):
    kinds = np.resize(kinds, len(intervals))
    return trace_atria(Runner(MODEL), np.cumsum(intervals), kinds).af


@pytest.mark.parametrize("per_minute", [50, 80, 120])
def test_it_is_raised_within_a_minute_and_cleared_by_sinus_rhythm(per_minute):
    alarms = watch(patient("af", 150, onset=30, per_minute=per_minute), beating(60))[0]
    ((raised, cleared),) = episodes(alarms, ["af"], 210)
    assert 30 < raised < 90
    assert 150 < cleared < 190


def test_a_p_wave_outweighs_irregular_intervals():
    assert "af" in first_raises(drawn(IRREGULAR, [WITHOUT_P]))
    assert "af" not in first_raises(drawn(IRREGULAR, [SINUS]))


@pytest.mark.parametrize("intervals", [[0.55, 1.1], [0.8, 0.5, 1.0], [0.8, 0.8, 0.8, 0.55, 1.0]])
def test_early_beats_in_a_pattern_are_not_it_even_with_no_p_wave(intervals):
    assert "af" not in first_raises(drawn(np.resize(intervals, 200), [WITHOUT_P]))


def test_the_intervals_beside_ventricular_beats_do_not_count():
    rng = np.random.default_rng(0)
    is_early = rng.random(400) < 0.4
    intervals = np.where(is_early | np.roll(is_early, 1), np.resize(IRREGULAR, 400), 0.8)
    assert not verdicts(intervals, np.where(is_early, GIVEN_VENTRICULAR, GIVEN_NORMAL)).any()
    assert not verdicts(IRREGULAR, [GIVEN_NORMAL, GIVEN_VENTRICULAR]).any()
    assert verdicts(IRREGULAR).any()
    assert "af" not in first_raises(drawn(IRREGULAR, [WITHOUT_P, VENTRICULAR]))


def test_unsure_beats_neither_raise_it_nor_clear_it():
    assert not verdicts(IRREGULAR, GIVEN_UNSURE).any()
    then_even = np.concatenate([IRREGULAR, np.full(200, 0.8)])
    assert not verdicts(then_even)[-1]
    assert verdicts(then_even, np.repeat([GIVEN_NORMAL, GIVEN_UNSURE], 200))[-1]
    assert on_at_end(patient("af", 80), hiss(90, 2.0)) == {"af", "lead_off"}


def test_evidence_from_before_a_long_gap_is_dropped():
    needed = int(np.argmax(verdicts(IRREGULAR)))
    for gap, is_raised in ((30, True), (90, False)):
        kinds = np.repeat([GIVEN_NORMAL, GIVEN_UNSURE, GIVEN_NORMAL], [needed - 1, 1, 2])
        assert verdicts(np.insert(IRREGULAR[: needed + 1], needed - 1, gap), kinds)[-1] == is_raised


@pytest.mark.parametrize("rhythm", RHYTHM_CONDITIONS)
def test_it_moves_no_other_alarm_and_an_arrest_clears_it(rhythm):
    parts = patient("af", 80), patient(rhythm, 30, onset=0)
    alarms = watch(*parts)[0]
    assert [one for one in alarms if one.condition != "af"] == watch(*parts, af=False)[0]
    ((raised, cleared),) = episodes(alarms, ["af"], 110)
    urgent = episodes(alarms, [rhythm], 110)[0][0]
    assert raised < 80 < urgent
    assert (cleared == urgent) == (rhythm in ("vf", "asystole"))


@pytest.mark.parametrize(("name", "value"), [("layers", []), ("onset", 0), ("end", "soon")])
def test_a_damaged_section_is_refused(name, value):
    content = copy.deepcopy(MODEL.content)
    content["rhythm"]["af"][name] = value
    with pytest.raises(InputError, match=f"rhythm.af.{name}"):
        Model(content)
