import numpy as np
import pytest
from scipy.stats import poisson

from phasewatch.evaluation.figures import figures, poisson_interval
from phasewatch.evaluation.labels import Label
from phasewatch.evaluation.record import default_baseline
from phasewatch.evaluation.scores import pooled, score

HOUR, EVENT = [(0, 3600)], [(1000, 1060)]


@pytest.mark.parametrize(
    ("alarms", "true", "false"),
    [
        ([(975, 976)], 1, 0),
        ([(960, 969)], 0, 1),
        ([(1110, 1111)], 1, 0),
        ([(1121, 1125)], 0, 1),
        ([(100, 101), (150, 151)], 0, 1),
        ([(0, 3600)], 1, 11),
    ],
)
def test_szcore_figures_match_those_of_the_reference_scorer(alarms, true, false):
    found = figures(score(alarms, EVENT, HOUR))["szcore"]
    assert (found["true_positives"], found["false_positives"]) == (true, false)
    assert found["false_positives_per_day"] == pytest.approx(24 * false)


@pytest.mark.parametrize(
    ("alarm", "delay"),
    [
        ((1003, 1010), 3),
        ((900, 996), -5),
        ((900, 994), None),
        ((1059, 1070), 59),
        ((1061, 1070), None),
    ],
)
def test_a_hit_is_an_alarm_from_just_before_the_onset_to_the_end(alarm, delay):
    assert score([alarm], EVENT, HOUR).delays == [delay]


def test_raises_are_false_only_outside_the_baseline_and_far_from_events():
    alarms = [(50, 60), (200, 201), (205, 206), (220, 221), (971, 972), (1089, 1095), (2010, 2011)]
    found = score(alarms, EVENT, [(100, 3600)], excused=[(2000, 2005)])
    assert found.false_alarms == [200, 220]
    assert found.quiet_seconds == 3500 - 120 - 65
    assert found.falsely_on_seconds == 3 + 5


def test_an_alarm_that_is_always_on_is_exposed_by_its_time():
    found = figures(score(HOUR, EVENT, [(100, 3600)]))
    assert (found["hits"], found["false_alarms"]) == (1, 0)
    assert found["time_in_alarm"] == found["time_falsely_on"] == 1


def test_ec57_counts_each_direction_and_may_skip_five_minutes():
    alarms = [(1000, 1010), (1020, 1030), (1060, 1070)]
    found = figures(score(alarms, [(100, 140), *EVENT], HOUR))
    assert found["ec57"]["episode_sensitivity"] == 1 / 2
    assert found["ec57"]["episode_predictivity"] == 2 / 3
    assert found["ec57"]["duration_sensitivity"] == 20 / 100
    assert found["ec57"]["duration_predictivity"] == 20 / 30
    assert found["ec57_after_5_min"]["episode_sensitivity"] == 1


@pytest.mark.parametrize("seed", range(10))
def test_times_agree_with_counting_second_by_second(seed):
    rng = np.random.default_rng(seed)
    alarms, events, (baseline,) = (
        np.sort(rng.choice(2000, 2 * n, replace=False)).reshape(n, 2).tolist() for n in (9, 3, 1)
    )

    def seconds(spans, margin=0):
        return {t for a, b in spans for t in range(a - margin, b + margin)}

    scored = set(range(2000)) - seconds([baseline])
    quiet = scored - seconds(events, 30)
    found = score(alarms, events, [(0, baseline[0]), (baseline[1], 2000)])
    assert found.quiet_seconds == len(quiet)
    assert found.falsely_on_seconds == len(quiet & seconds(alarms))
    assert found.ec57.shared_seconds == len(scored & seconds(alarms) & seconds(events))


def test_totals_pool_counts_rather_than_average_rates():
    total = figures(pooled([score([(5, 6)], [], HOUR), score([], [], [(0, 3 * 3600)])]))
    assert total["false_alarms_per_hour"] == 0.25


@pytest.mark.parametrize("count", [0, 1, 7, 300])
def test_the_interval_leaves_the_exact_poisson_tails(count):
    low, high = poisson_interval(count)
    assert poisson.cdf(count, high) == pytest.approx(0.025)
    assert poisson.sf(count - 1, low) == pytest.approx(0.025) if count else low == 0


@pytest.mark.parametrize(
    ("labels", "rate", "end"),
    [
        ([], 250, 300),
        ([], 1, 2000),
        ([Label(200, 210, "VF")], 250, 100),
        ([Label(0, 80, "N", False), Label(80, 90, "VT", False), Label(200, 210, "VF")], 250, 40),
    ],
)
def test_the_default_baseline_ends_well_before_anything_abnormal(labels, rate, end):
    assert default_baseline(labels, 9000, rate) == (0, end)


def test_a_more_urgent_alarm_hits_an_event_and_is_not_false_elsewhere():
    found = score([], [(100, 120)], [(0, 1000)], stand_ins=[(102, 200), (600, 700)])
    assert (found.delays, found.false_alarms, found.on_seconds) == ([2], [], 0)
    assert (found.ec57.reference_matched, found.ec57.detected_seconds) == (1, 18)
    assert (found.szcore.true_positives, found.szcore.false_positives) == (1, 0)


def test_specificity_is_the_share_of_the_time_without_an_event_in_which_no_alarm_was_on():
    found = figures(score([(1030, 1414)], EVENT, HOUR))["ec57"]
    assert found["duration_specificity"] == pytest.approx(0.9)
    assert figures(score([(9, 3600)], HOUR, HOUR))["ec57"]["duration_specificity"] is None


def test_neutral_time_neither_splits_an_alarm_nor_makes_one_false():
    neutral = [(1060, 1100), (1110, 1150), (2000, 2100)]
    found = figures(score([(1000, 1150), (2020, 2120)], EVENT, HOUR, neutral=neutral))
    counts = found["ec57"]
    assert (counts["detected"], counts["detected_seconds"], counts["seconds"]) == (1, 90, 3420)
    assert (found["false_alarms"], found["szcore"]["false_positives"]) == (0, 0)
