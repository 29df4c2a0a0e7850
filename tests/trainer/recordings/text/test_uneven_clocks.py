"""Rows at times of their own are held on a grid, and rows of an even clock never are."""

import math

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from phasewatch_edge.errors import InputError
from tests.trainer.recordings.logs import FLOW, ROWS, UNIX, date, history


def table(seconds, values=FLOW):
    rows = (f"{date(at)},{x}\n" for at, x in zip(seconds, values, strict=False))
    return "time,flow\n" + "".join(rows)


def on_change(seed, count=60):
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.choice([3, 10, 50, 400], count) * rng.uniform(1, 2, count)).round(3)
    values = rng.normal(50, 9, count).round(1)
    return [
        (at, "unavailable" if rng.random() < 0.1 else x)
        for at, x in zip(times, values, strict=True)
    ]


def held_slowly(reports, start, end, step, limit):
    values = []
    for at in start + step * np.arange(math.ceil((end - start) / step) + 1):
        when, value = ([(0, "unavailable")] + [one for one in reports if one[0] <= at])[-1]
        values.append(math.nan if value == "unavailable" or at - when > limit else value)
    return values


@pytest.mark.parametrize("seed", range(5))
def test_each_sample_has_the_last_report_within_the_limit(read_text, seed):
    series = [("a", on_change(seed)), ("b", on_change(seed + 9, 20))]
    recording = read_text(history(*series), rate=1 / 7, hold=300)
    times = [at for _, reports in series for at, _ in reports]
    wanted = [held_slowly(reports, min(times), max(times), 7, 300) for _, reports in series]
    assert_array_equal(recording.values.T, wanted)
    assert_array_equal(recording.window(100, 200).T, np.array(wanted)[:, 100:200])


def test_the_grid_and_the_limit_are_chosen_and_stated(read_text, caplog):
    times = np.cumsum([0, *[30, 30, 60, 600, 30, 90] * 6])
    recording = read_text(table(times))
    assert (recording.rate, recording.hold) == (1 / 30, 1800)
    assert_array_equal(recording.values[times // 30, 0], FLOW[: len(times)])
    assert "on a grid of 30 s, and is missing after 30 minutes" in caplog.text
    assert recording.when(4).startswith("2024-03-20 08:02:00")


def test_an_outage_does_not_stretch_the_limit(read_text):
    steps = [30, 30, 60, 600, 30, 90] * 3
    recording = read_text(table(np.cumsum([0, *steps, 86400, *steps])))
    assert (recording.hold, np.isnan(recording.values).sum()) == (1800, (86400 - 1800) / 30 - 1)


def test_rows_keep_their_times_where_the_interval_changes(read_text):
    times = np.cumsum([0, *[900] * 20, *[14400] * 19])
    assert_array_equal(read_text(table(times)).values[times // 900, 0], FLOW)


def test_a_plug_that_is_silent_at_rest_is_held(read_text):
    times = np.cumsum([0, *([5] * 30 + [600]) * 4])
    recording = read_text(table(times, [*[90, 91] * 15, 0] * 5))
    assert (recording.rate, np.isnan(recording.values).sum()) == (0.2, 0)


@pytest.mark.parametrize(("jitter", "lost"), [(0, [9, 10, 11, 12, 30]), (1.5, []), (1, [20])])
def test_jitter_and_lost_rows_leave_a_clock_even(read_text, jitter, lost):
    times = 10 * np.arange(ROWS) + np.random.default_rng(0).uniform(0, jitter, ROWS)
    recording = read_text(table(np.delete(times, lost), np.delete(FLOW, lost)))
    assert (recording.hold, np.flatnonzero(np.isnan(recording.values)).tolist()) == (None, lost)


def test_holding_can_be_asked_for_and_forbidden(read_text):
    gapped = table(np.delete(10 * np.arange(ROWS), [9, 10, 11]))
    assert np.flatnonzero(np.isnan(read_text(gapped, hold=25).values)).tolist() == [11]
    assert read_text(history(("a", on_change(0))), hold=0).hold is None


def test_shuffled_rows_are_sorted(read_text, caplog):
    order = np.random.default_rng(0).permutation(ROWS)
    recording = read_text(table(300 * order, FLOW[order]))
    assert (recording.rate, "sorted by time" in caplog.text) == (1 / 300, True)
    assert_array_equal(recording.values[:, 0], FLOW)


@pytest.mark.parametrize("epoch", [0, 946684800])
def test_a_clock_that_is_set_late_leaves_no_gap(read_text, caplog, epoch):
    times = 10 * np.arange(ROWS)
    recording = read_text(table(times + (times < 50) * (epoch - UNIX)))
    assert (recording.rate, str(recording.start)) == (0.1, "2024-03-20 08:00:00")
    assert_array_equal(recording.values[:, 0], FLOW)
    assert "not yet set at line 2" in caplog.text


def test_a_grid_past_the_limit_is_refused(read_text):
    with pytest.raises(InputError, match="over 1,000,000,000 samples"):
        read_text(history(("a", on_change(0))), rate=1e6)


def test_a_row_that_is_given_twice_counts_once_but_not_one_that_only_shares_a_stamp(read_text):
    rows = np.sort(np.r_[np.arange(ROWS), 0:ROWS:8])
    recording = read_text(table(10 * rows, FLOW[rows]))
    assert (recording.rate, recording.values[:, 0].tolist()) == (0.1, FLOW.tolist())
    assert read_text(table(np.arange(ROWS) // 2)).samples == ROWS
    assert read_text(table(np.arange(ROWS) // 2, [5] * ROWS)).samples == ROWS
