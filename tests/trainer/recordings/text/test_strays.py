"""Whatever is no sample is never read as one, and whatever is a sample is never left out."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from phasewatch_edge.channels import Channel
from phasewatch_edge.errors import InputError

WAVE = np.round(40 * np.sin(np.arange(200) / 3) + 100, 1)


def rows(form, extra=None, every=30):
    """`form` and `extra` may hold the time `t`, its milliseconds, the value `x` and the row `n`."""
    lines = []
    for n, x in enumerate(WAVE):
        fields = {"t": n / 50, "ms": 900 + 20 * n, "x": x, "n": n}
        lines += [
            form.format(**fields),
            *[(extra or "").format(**fields)] * bool(extra and n % every == 7 % every),
        ]
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("time (s),what,value\n" + rows("{t},wave,{x}", "{t},pulse,101"), "'pulse'"),
        ("time (s),sensor id,value\n" + rows("{t},1,{x}", "{t},2,7"), "'2'"),
        ("type,value\n" + rows("wave,{x}", "battery,93"), "'battery'"),
        (rows("E,{t},{x}", "ACC,{t},1,2,3"), "line 9 is a row of another kind"),
        ("time (s),wave,pulse\n" + rows("{t},{x},", "{t},,72"), "'pulse'"),
        ("time (s),wave,note\n" + rows("{t},{x}", "{t}1,,blink"), ""),
        ("wave,note\n" + rows("{x},", ",cuff on"), ""),
        ("1700000000.5\n" + rows("{x}"), "line 1 holds a time"),
        (rows("{x}", "BPM: 72"), "line 9 is not a row"),
        (rows("{x}", "[W] wifi lost, try 3"), "line 9 is not a row"),
        ("ms,wave\n" + rows("{ms},{x}", "rst:0x1 (POWERON_RESET),boot:0x13"), "line 10 is not"),
        ("t,wave\n" + rows("{t},{x}").replace("\n0.4,", ",moved\n0.4,"), ""),
        ("tempo_ms,wave\n" + rows("{ms},{x}"), ""),
        ("wave,aika (ms)\n" + rows("{x},{ms}"), ""),
        ("Unit7_Clock_Timestamp,wave\n" + rows("17000000{ms:05},{x}"), ""),
        (rows("{x},{ms}"), ""),
        ("wave,is_outlier,Sleep stage\n" + rows("{x},0,2"), ""),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_only_the_wave_is_read(read_text, caplog, text, said):
    assert_array_equal(read_text(text, rate=50).values, WAVE[:, None])
    assert said in caplog.text


def test_a_count_of_rows_above_the_data_is_left_out(read_text, caplog):
    assert read_text("a,b\n200,200\n" + rows("-{x},0.{n}"), rate=1).samples == 200
    assert "line 2 holds the count of rows" in caplog.text


def test_another_kind_of_row_can_be_chosen(read_text):
    for heading, own, other in (
        ("time (s),kind,value", "{t},ecg,{x}", "{t},pulse,72"),
        ("time (s),ecg,pulse", "{t},{x},", "{t},,72"),
    ):
        recording = read_text(f"{heading}\n{rows(own, other, every=25)}", channels=["pulse"])
        assert (recording.rate, recording.values.tolist()) == (2, [[72]] * 8)


@pytest.mark.parametrize("heading", ["state", "type"])
def test_rows_that_a_word_only_labels_are_all_samples_even_if_they_are_the_peaks(
    read_text, heading
):
    lines = (f"{n / 50},{'peak' if x > 139.5 else 'calm'},{x}\n" for n, x in enumerate(WAVE))
    assert_array_equal(read_text(f"time (s),{heading},x\n" + "".join(lines)).values[:, 0], WAVE)


def test_a_labelled_row_with_no_value_is_a_missing_sample(read_text):
    values = read_text("x,who\n" + rows("{x},a", ",a"), rate=1).values
    assert (len(values), np.isnan(values).sum()) == (207, 7)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("99999\n" + rows("{x}"), "line 1 is far from"),
        ("time (s),x,y\n" + rows("{t},{x},{ms}"), "'y' rises evenly"),
        (
            "x,y\n" + "".join(f"{x},{int(n > 99)}\n" for n, x in enumerate(WAVE)),
            "'y' holds runs of 0",
        ),
        ("kind,x\n" + "".join(f"{'ab'[n // 50 % 2]},{x}\n" for n, x in enumerate(WAVE)), "line 52"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_a_doubt_is_named_and_nothing_is_left_out(read_text, caplog, text, said):
    assert read_text(text, rate=50).samples >= len(WAVE)
    assert said in caplog.text


@pytest.mark.parametrize("line", ["5x2", "\x00\x00\x003", "12.5.3", "1,2,3"])
def test_a_rare_spoiled_line_is_a_missing_sample_and_many_are_refused(read_text, caplog, line):
    values = read_text(rows("{x}", line, every=150), rate=1).values[:, 0]
    assert np.flatnonzero(np.isnan(values)).tolist() == [8, 159]
    assert "line 9" in caplog.text
    with pytest.raises(InputError, match="line"):
        read_text(rows("{x}", line, every=10), rate=1)


def test_a_column_that_ends_early_is_missing_from_there(read_text):
    recording = read_text("a,b,rr\n1.5,2,0.8\n2.5,3,0.9\n" + rows("{x},{x}"), rate=1)
    assert (recording.samples, recording.channels[2]) == (202, Channel("rr"))
    assert np.isfinite(recording.values).sum(axis=0).tolist() == [202, 202, 2]


def test_a_second_table_with_its_columns_in_another_order_is_refused(read_text):
    with pytest.raises(InputError, match="line 202 puts the columns"):
        read_text("a,b\n" + rows("{x},1") + "b,a\n" + rows("1,{x}"), rate=1)


def test_a_spreadsheets_day_numbers_give_the_rate_and_the_dates(read_text):
    recording = read_text(
        "Date,x\n" + "".join(f"{45352.5 + n / 288:.9f},{n % 3}\n" for n in range(30))
    )
    assert (recording.rate, str(recording.start)) == (1 / 300, "2024-03-01 12:00:00")


def test_a_clock_that_ticks_more_slowly_than_the_rows_come_makes_no_gaps(read_text):
    arrivals = np.arange(3000) / 100 + np.random.default_rng(1).exponential(0.002, 3000)
    ticks = np.sort(np.floor(arrivals * 64) / 64)
    recording = read_text(
        "time (s),x\n" + "".join(f"{t:.3f},{n % 7}\n" for n, t in enumerate(ticks))
    )
    assert (recording.rate, recording.samples) == (100, 3000)
