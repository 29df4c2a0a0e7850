"""A row for each series and time gives the channels that a column for each would."""

import random

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import phasewatch
from phasewatch_edge.channels import Channel
from phasewatch_edge.errors import InputError
from tests.trainer.recordings.logs import BAR, BOTH, FLOW, ROWS, date, long, names_of, wide

INFLUX = (
    "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,double,string,string\n"
    "#default,_result,,,,,,\n,result,table,_start,_time,_value,_field,_measurement\n"
)
EXPORTS = {
    "Home Assistant": ("entity_id,state,last_changed\n", "%(name)s,%(value)s,%(date)sZ"),
    "Grafana": ('"Time","Metric","Value"\n', "%(date)s,%(name)s,%(value)s"),
    "Grafana, old": ("Series;Time;Value\n", '"%(name)s";"%(date)s+00:00";%(value)s'),
    "InfluxDB": (INFLUX, ",,0,2024-03-20T00:00:00Z,%(date)sZ,%(value)s,%(name)s,pump"),
    "historian": ("TagName,TimeStamp,Value,Quality\n", "%(name)s,%(date)s,%(value)s,Good"),
    "WinCC": (
        '"VarName";"TimeString";"VarValue";"Validity";"Time_ms"\n',
        '"%(name)s";"%(dotted)s";%(value)s;1;4537133%(n)04d',
    ),
    "other headings": ("ts,what,reading\n", "%(unix)s,%(name)s,%(value)s"),
    "no heading": ("", "%(date)s,%(name)s,%(value)s"),
    "JSON": ("", '{"time": %(unix)s, "sensor": "%(name)s", "value": %(value)s}'),
}


@pytest.mark.parametrize("order", ["by time", "stacked", "newest first", "shuffled"])
@pytest.mark.parametrize("export", EXPORTS)
def test_each_series_is_a_channel(read_text, export, order):
    heading, form = EXPORTS[export]
    rows = long(form, is_stacked=order == "stacked").splitlines(keepends=True)
    if order == "shuffled":
        random.Random(0).shuffle(rows)
    recording = read_text(heading + "".join(rows[:: -1 if order == "newest first" else 1]))
    assert (recording.rate, recording.hold, recording.width) == (0.1, None, 2)
    assert str(recording.start).startswith("2024-03-20 08:00:00")
    assert_array_equal(recording.select(["flow", "bar"]).values, BOTH)


def test_numbers_may_name_the_series(read_text):
    recording = read_text("time,sensor_id,value\n" + long("%(date)s,%(name)s,%(value)s", (7, 12)))
    assert names_of(recording) == ["7", "12"]
    assert_array_equal(recording.values, BOTH)


def test_a_series_of_several_fields_gives_a_channel_for_each(read_text):
    text = "time,device,low,high\n" + long("%(date)s,%(name)s,%(value)s,1%(value)s", "ab")
    recording = read_text(text)
    assert names_of(recording) == ["a/low", "a/high", "b/low", "b/high"]
    assert_array_equal(recording.values[:, [0, 2]], BOTH)


def test_a_frame_in_memory_is_split_too():
    times = pd.date_range("2024-03-20", periods=ROWS, freq="10s")
    frame = pd.DataFrame({"time": times, "flow": FLOW, "bar": BAR}).melt("time", var_name="sensor")
    model = phasewatch.train(frame, detectors=["range"], baseline=(0, None))
    assert (names_of(model.signal), model.signal.rate) == (["flow", "bar"], 0.1)


def test_a_value_that_its_quality_calls_bad_is_missing(read_text):
    rows = long("%(name)s,%(date)s,%(value)s,192").splitlines()
    rows[10] = rows[10].removesuffix("192") + "0"
    values = read_text("tag,time,value,quality\n" + "\n".join(rows) + "\n").values
    assert np.argwhere(np.isnan(values)).tolist() == [[5, 0]]


def test_each_series_has_its_own_unit_and_prefixes_are_converted(read_text):
    rows = long("%(date)s,%(name)s,%(value)s", ("flow,W", "bar,bar")).splitlines()
    rows[10] = rows[10].replace(",W,", ",kW,")
    text = "time,sensor,unit,value\n" + "\n".join(rows) + "\n"
    recording = read_text(text)
    assert recording.channels == (Channel("flow", "W"), Channel("bar", "bar"))
    assert_allclose(recording.values[4:6, 0], FLOW[4:6] * [1, 1000])
    with pytest.raises(InputError, match="one unit on line 2 and another on line 12"):
        read_text(text.replace(",kW,", ",V,"))


def test_a_series_of_words_is_named_and_left_out(read_text, caplog):
    heading, form = EXPORTS["Home Assistant"]
    switch = wide("switch.pump,on,%(date)sZ")
    assert names_of(read_text(heading + switch + long(form, is_stacked=True))) == ["flow", "bar"]
    assert "'switch.pump'" in caplog.text
    with pytest.raises(InputError, match="no series holds a number"):
        read_text(heading + switch + wide("switch.fan,off,%(date)sZ"))


def test_more_series_than_channels_are_refused(read_text):
    rows = (f"{1710921600 + n},s{k},{n}.5\n" for n in range(3) for k in range(513))
    with pytest.raises(InputError, match="512"):
        read_text("time,sensor,value\n" + "".join(rows))


def test_a_label_that_comes_round_on_an_even_clock_is_no_series(read_text, caplog):
    rows = (f"{date(86400 * n)},{'ABCDEFG'[n % 7]},{FLOW[n]}\n" for n in range(ROWS))
    text = "".join(rows)
    assert_array_equal(read_text("time,weekday,x\n" + text).values, FLOW[:, None])
    assert "'weekday' marks rows of several kinds" in caplog.text
    assert read_text("time,sensor,x\n" + text).width == 7


def test_a_title_above_the_heading_is_no_row(read_text):
    heading, form = EXPORTS["Home Assistant"]
    assert names_of(read_text("Pump,,\n,,\n" + heading + long(form, ["flow"]))) == ["flow"]
