from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from phasewatch.recordings import read
from phasewatch_edge.errors import InputError

ROWS = np.arange(6000)
NOISE = np.random.default_rng(0).uniform(-1, 1, len(ROWS))
# Each gives the stamps in seconds, and the rate.
CLOCKS = {
    "exact": (ROWS / 250, 250),
    "rounded to milliseconds": (np.round(ROWS / 360, 3), 360),
    "rounded coarsely": (np.round(ROWS / 700, 3), 700),
    "jitter": ((ROWS + 0.4 * NOISE) / 250, 250),
    "bursts": ((ROWS // 8 * 8 + 0.5 * NOISE[ROWS // 8] + ROWS % 8 * 0.01) / 250, 250),
    "whole seconds": (ROWS // 100, 100),
    "a stall that is made up": (np.where(ROWS // 50 == 9, 499, ROWS) / 250, 250),
}


def table(heading, times):
    return f"{heading},x\n" + "".join(f"{time},{n % 7}\n" for n, time in enumerate(times))


@pytest.mark.parametrize("clock", CLOCKS)
def test_an_imperfect_clock_gives_the_rate_and_no_gaps(read_text, clock):
    times, rate = CLOCKS[clock]
    recording = read_text(table("time (s)", times))
    assert recording.rate == rate
    assert_array_equal(recording.values[:, 0], ROWS % 7)


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_gap_becomes_missing_samples_at_its_time(read_text, clock):
    times, rate = CLOCKS[clock]
    recording = read_text(table("time (s)", np.delete(times, slice(2000, 2800))))
    missing = np.flatnonzero(np.isnan(recording.values))
    assert recording.rate == rate
    assert missing[0] == 2000
    assert len(missing) == pytest.approx(800, abs=1)


def test_single_lost_rows_are_found(read_text):
    lost = np.arange(5, 5990, 17)
    recording = read_text(table("t", np.delete(ROWS / 250, lost)))
    assert recording.rate == 250
    assert_array_equal(np.flatnonzero(np.isnan(recording.values)), lost)


def test_one_misplaced_stamp_makes_no_gap(read_text):
    recording = read_text(table("time (s)", np.where(ROWS == 300, 0, 10 + ROWS / 250)))
    assert (recording.rate, recording.samples) == (250, len(ROWS))


@pytest.mark.parametrize(
    ("heading", "start", "step"),
    [
        ("time_ms", 0, 4),
        ("millis()", 77, 4),
        ("Zeit [ms]", 0, 4),
        ("timestamp", 1_700_000_000_000, 4),
        ("when", 1_700_000_000 * 10**9, 4_000_000),
        ("Time", 0, 0.004),
    ],
)
def test_the_unit_of_time_comes_from_the_heading_or_the_epoch(read_text, heading, start, step):
    recording = read_text(table(heading, [start + n * step for n in range(500)]))
    assert (recording.rate, recording.width) == (250, 1)


@pytest.mark.parametrize(("heading", "start", "step"), [("czujnik", 9, 4), ("time", 45352, 1 / 24)])
def test_a_clock_of_unknown_unit_is_no_signal_and_gives_no_rate(read_text, heading, start, step):
    text = table(heading, [start + n * step for n in range(50)])
    assert read_text(text, rate=5).width == 1
    with pytest.raises(InputError, match="--rate"):
        read_text(text)


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%d.%m.%Y %H:%M:%S",
        "%d %b %Y %H:%M",
        "%H:%M:%S",
        "%Y-%m-%d,%H:%M:%S",
    ],
)
def test_dates_give_the_rate_across_midnight(read_text, form):
    moments = [datetime(2024, 3, 1, 23) + timedelta(minutes=5 * n) for n in range(40)]
    text = table("date,time" if "," in form else "date", [f"{m:{form}}" for m in moments])
    recording = read_text(text)
    assert (recording.rate, recording.samples, recording.width) == (1 / 300, 40, 1)


def test_a_step_back_in_time_keeps_every_row_in_order(data, caplog):
    path = data("nab/realKnownCause/machine_temperature_system_failure.csv")
    recording = read(path)
    assert recording.rate == 1 / 300
    assert_array_equal(
        recording.values[:, 0], np.loadtxt(path, delimiter=",", skiprows=1, usecols=1)
    )
    assert caplog.messages == ["time steps back at line 10151; rows keep their order"]


def test_years_are_times(data):
    recording = read(data("nile/nile.csv"))
    assert (recording.samples, recording.width) == (100, 1)
    assert 1 / recording.rate == pytest.approx(365.25 * 86400)
