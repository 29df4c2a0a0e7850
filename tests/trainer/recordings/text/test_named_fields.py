"""Loggers' files keep their names and units, and no column of numbers is dropped unsaid."""

import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from phasewatch_edge.channels import Channel
from phasewatch_edge.errors import InputError
from tests.trainer.recordings.logs import BAR, BOTH, FLOW, ROWS, fields, names_of, wide

PLAIN = (Channel("flow"), Channel("bar"))
WITH_UNITS = (Channel("flow", "l/min"), Channel("bar", "kPa"))
JSON = '{"id": "7", "seq": %(n)s, "time": "%(date)s", "flow": %(flow)s, "bar": %(bar)s, "rssi": -6}'
TOA5 = (
    '"TOA5","Site","CR300","1","Std","CPU:p.CR300","2","Table"\n'
    '"TIMESTAMP","RECORD","flow","bar"\n"TS","RN","l/min","kPa"\n"","","Avg","Avg"\n'
)
HOBO = (
    '"Plot Title: 1234"\n"#","Date Time, GMT+01:00","flow, l/min (LGR S/N: 12, SEN S/N: 12)",'
    '"bar, kPa (LGR S/N: 12, SEN S/N: 13)","Coupler Attached (LGR S/N: 12)"\n'
)
FILES = {
    "JSON lines": (wide(JSON), PLAIN),
    "nested": (
        wide('{"ts": %(unix)s000, "pump": {"flow": %(flow)s, "bar": "%(bar)s"}}'),
        (Channel("pump.flow"), Channel("pump.bar")),
    ),
    "a JSON list": (
        json.dumps([json.loads(one) for one in wide(JSON).splitlines()], indent=1),
        PLAIN,
    ),
    "pairs": (wide("%(date)s flow=%(flow)s bar=%(bar)s"), PLAIN),
    "pairs with units": (wide("time=%(unix)s flow=%(flow)sl/min bar=%(bar)skPa"), WITH_UNITS),
    "Influx": (wide("pump,site=a flow=%(flow)s,bar=%(bar)s %(unix)s000000000"), PLAIN),
    "units in cells": ("time,flow,bar\n" + wide("%(date)s,%(flow)s l/min,%(bar)skPa"), WITH_UNITS),
    "TOA5": (TOA5 + wide('"%(date)s",%(n)s,%(flow)s,%(bar)s'), WITH_UNITS),
    "HOBO": (HOBO + wide("%(n)s,%(us)s,%(flow)s,%(bar)s,"), WITH_UNITS),
    "empty columns": ("time,flow,bar,field3\n" + wide("%(date)s,%(flow)s,%(bar)s,"), PLAIN),
}


@pytest.mark.parametrize("kind", FILES)
def test_names_units_and_times_are_kept(read_text, kind):
    text, channels = FILES[kind]
    recording = read_text(text)
    assert (recording.channels, recording.rate) == (channels, 0.1)
    assert str(recording.start).startswith("2024-03-20 08:00:00")
    assert_array_equal(recording.values, BOTH)


def test_fields_go_by_name_whatever_their_order_and_an_absent_one_is_missing(read_text):
    rows = [{key: fields(n)[key] for key in ("flow", "bar")[:: (-1) ** n]} for n in range(ROWS)]
    rows[3]["flow"] = None
    del rows[5]["bar"]
    wanted = BOTH.copy()
    wanted[3, 0] = wanted[5, 1] = np.nan
    assert_array_equal(read_text("\n".join(map(json.dumps, rows)), rate=1).values, wanted)


def test_a_cut_line_keeps_its_place_and_is_named(read_text, caplog):
    lines = wide('{"flow": %(flow)s, "bar": %(bar)s}').splitlines()
    lines[7] = lines[7][:11]
    values = read_text("\n".join(lines), rate=1).values
    assert (len(values), np.argwhere(np.isnan(values)).tolist()) == (ROWS, [[7, 0], [7, 1]])
    assert "line 8" in caplog.text


def test_a_damaged_document_is_refused_with_its_line(read_text):
    with pytest.raises(InputError, match="damaged at line"):
        read_text(FILES["a JSON list"][0][:-30])


@pytest.mark.parametrize("aside", ["rssi", "EEG.RawCq", "linkquality", "device_id"])
def test_what_is_no_signal_is_named_and_can_be_chosen(read_text, caplog, aside):
    text = f"time,flow,{aside}\n" + wide("%(date)s,%(flow)s,%(bar)s")
    assert names_of(read_text(text)) == ["flow"]
    assert repr(aside) in caplog.text
    assert_array_equal(read_text(text, channels=[aside]).values[:, 0], BAR)


def test_a_minus_may_follow_its_number(read_text):
    recording = read_text("time;flow;bar\n" + wide("%(date)s;%(flow)s;%(bar)s-"))
    assert_array_equal(recording.values, np.column_stack([FLOW, -BAR]))


def test_a_column_that_only_looks_like_numbers_is_named(read_text, caplog):
    assert read_text("time,flow,bar\n" + wide("%(date)s,%(flow)s,<%(bar)s")).width == 1
    assert "'bar'" in caplog.text
