import json
import math
import random

import numpy as np
import pytest

from phasewatch_edge.channels import Channel
from phasewatch_edge.link.wire import DECODERS
from phasewatch_edge.link.wire.fields import named_fields
from phasewatch_edge.link.wire.lines import parse
from phasewatch_edge.link.wire.messages import Layout
from tests.streams import decode, of_type, table

ROWS = [[30.25, -1.5], [29.5, 2.0], [31.0, 0.125], [28.75, 1.0], [30.0, 3.5], [32.5, 4.0]]


def read(lines, **options):
    messages = decode("".join(f"{line}\n" for line in lines).encode(), **options)
    (layout,) = of_type(messages, Layout)
    return layout.channels, table(messages)


@pytest.mark.parametrize(
    ("form", "names", "units"),
    [
        ('{"flow": A, "bar": B}', "flow bar", ""),
        ('{"time":"2024-03-20T08:00:00Z","unit_id":"7","flow":A,"bar":"B"}', "flow bar", ""),
        ('{"ts":1710921600,"pump":{"on":true,"flow":A,"at":[B]}},', "pump.flow pump.at.0", ""),
        ("{'flow': A, 'bar': B, 'ok': True,}", "flow bar", ""),
        ('\ufeff{"flow": "A l/min", "bar": B}', "flow bar", "l/min,"),
        ('12:00:01 MQT: tele/pump/SENSOR = {"flow":A,"bar":B}', "flow bar", ""),
        ("flow=A,bar=B", "flow bar", ""),
        ("flow = A l/min; bar = B", "flow bar", "l/min,"),
        ('level=info msg="a, b=1" flow=Am3/h bar=B', "flow bar", "m3/h,"),
        ("flow=A&bar=B", "flow bar", ""),
        ('pump,site=a\\ 1 flow=A,bar=B,note="x y" 1710921600000000000', "flow bar", ""),
        ("Flow: A%\tTemp: B°C", "Flow Temp", "%,°C"),
        ("A% B°C", "ch0 ch1", "%,°C"),
    ],
)
def test_each_form_of_line_gives_its_named_values_however_it_is_cut(form, names, units):
    lines = [form.replace("A", str(a)).replace("B", str(b)) for a, b in ROWS]
    channels, values = read(lines, seed=1)
    assert channels == tuple(map(Channel, names.split(), (units or ",").split(",")))
    assert values.tolist() == ROWS


def test_decimal_commas_and_influx_s_integers_are_numbers():
    assert named_fields("flow=29,55;bar=1,96") == {"flow": 29.55, "bar": 1.96}
    assert named_fields("pump rpm=-3i,n=4u") == {"measurement": "pump", "rpm": -3, "n": 4}


def test_identifiers_and_quality_come_after_the_signals():
    line = parse(b'{"id":7,"linkquality":90,"power":3,"Wifi":{"Signal":-60},"air_quality":2}')
    assert line.shape.labels == ("power", "air_quality", "id", "linkquality", "Wifi.Signal")
    assert parse(b'{"id":"12AB","power":3}').shape.labels == ("power",)


def test_fields_may_change_order_or_be_left_out_for_any_time():
    lines = ['{"a":1,"b":2}', '{"b":2,"a":1}'] + ['{"b":3}'] * 8 + ['{"b":5,"a":4}'] * 8
    channels, values = read(lines)
    assert [one.name for one in channels] == ["a", "b"]
    np.testing.assert_equal(values, [[1, 2]] * 2 + [[np.nan, 3]] * 8 + [[4, 5]] * 8)


@pytest.mark.parametrize(
    "spoiled",
    ['{"a":null}', '{"a":nan}', '{"a":"unavailable"}', '{"a":1e999}', '{"a":1', 'a":12}', "a=1V"],
)
def test_a_value_that_is_absent_spoiled_or_in_another_unit_is_missing(spoiled):
    np.testing.assert_equal(
        read(['{"a":1}', '{"a":2}', spoiled, '{"a":3}'])[1].T, [[1, 2, np.nan, 3]]
    )


def test_a_number_spoiled_by_a_letter_is_missing():
    for form in ("ecg:{}", "{}"):
        values = read([form.format(one) for one in (1, 2, "5V", 3)])[1]
        np.testing.assert_equal(values.T, [[1, 2, np.nan, 3]])


@pytest.mark.parametrize(("sample", "status"), [("5", "error=1"), ("id=1,a=5", "id=1,error=1")])
def test_status_messages_never_take_the_place_of_the_signal(sample, status):
    values = read([sample] * 3 + [status] * 9 + [sample])[1][:, 0]
    assert values[~np.isnan(values)].tolist() == [5] * 4


def test_a_field_that_comes_to_stay_becomes_a_channel():
    layouts = of_type(decode(b"a=1\n" * 3 + b"a=1,b=2\n" * 5), Layout)
    assert [len(layout.channels) for layout in layouts] == [1, 2]


def test_a_rising_field_is_no_clock():
    channels, values = read([f"energy={500 * at},power=3" for at in range(40)])
    assert (len(channels), len(values)) == (2, 40)


def test_a_whole_object_counts_at_either_end_of_a_connection():
    messages = decode(b'{"a":1}\n{"a":2}\n{"a":3}', midway=True)
    assert table(messages).ravel().tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("form", "names"),
    [
        ('{"sensor":"S","value":V}', ["in", "out"]),
        ('{"device_id":"S","temp":V}', ["in/temp", "out/temp"]),
        ("pump,side=S temp=V 1710921600", ["pump/in/temp", "pump/out/temp"]),
    ],
)
def test_sensors_that_share_a_stream_become_channels(form, names):
    pairs = [pair for row in ROWS for pair in zip(("in", "out"), row, strict=True)]
    channels, values = read([form.replace("S", side).replace("V", str(v)) for side, v in pairs])
    assert ([one.name for one in channels], values.tolist()) == (names, ROWS)


def test_a_sensor_that_joins_later_never_stands_in_for_the_first(caplog):
    lines = ['{"device":"a","temp":1}'] * 3 + ['{"device":"b","temp":9}'] * 9
    assert read(lines)[1].ravel().tolist() == [1, 1, 1]
    assert "lines from 'b' are left out" in caplog.text


@pytest.mark.parametrize(("cell", "count", "limit"), [("1", 513, "512"), ("1" * 99, 200, "16384")])
def test_a_line_past_a_limit_is_told_by_that_limit(cell, count, limit):
    decoder = DECODERS["auto"]()
    assert decode((",".join([cell] * count) + "\n").encode() * 6, decoder=decoder) == []
    assert f"limit of {limit}" in decoder.advice()


def test_no_damage_to_a_line_raises_or_gives_an_infinity():
    rng = random.Random(1)
    whole = [json.dumps({"a": [1, {"b": "2 V"}], "t": None}), 'm,k=v a=1i,b="x" 17', "a = 1 V; b=2"]
    lines = [b'{"a":' * 3000, b"a=" * 8000, b"a " * 8000 + b"=", b'{"a":1' + b"0" * 9000 + b"}"]
    for _ in range(3000):
        text = list(rng.choice(whole))
        for _ in range(3):
            text[rng.randrange(len(text))] = rng.choice(['"', "\\", "=", ",", "", "e999", "{", " "])
        lines.append("".join(text).encode())
    assert not any(math.isinf(value) for line in lines for value in parse(line).values)


def test_the_series_of_a_long_table_are_not_mixed():
    rows = [["unavailable", ROWS[0][1]], *ROWS[1:]]
    lines = (f"{name},{x},08:00" for row in rows for name, x in zip("ab", row, strict=True))
    channels, values = read(["entity_id,state,last_changed", *lines])
    assert channels == (Channel("a"), Channel("b"))
    np.testing.assert_array_equal(values, [[np.nan, ROWS[0][1]], *ROWS[1:]])
