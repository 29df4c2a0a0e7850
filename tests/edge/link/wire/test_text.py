from math import nan

import pytest
from numpy.testing import assert_array_equal

from phasewatch_edge.link.wire.messages import Gap, Layout, LeadOff
from phasewatch_edge.link.wire.text import TextDecoder
from tests.streams import decode, of_type, table


@pytest.mark.parametrize("seed", [None, 0, 1])
@pytest.mark.parametrize("protocol", ["text", "auto"])
@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (b"512\r\n-1.5e2\r\n.5\r\n", [[512], [-150], [0.5]]),
        (b"7\n", [[7]]),
        (b"1\r2\r", [[1], [2]]),
        (b"!\n1\n!\n2\nnan\novf\n-inf\n1e999\n", [[nan], [1], [nan], [2], *[[nan]] * 4]),
        (b"1\n2\n5x2\n1_0\n\xff\x00\n3\n", [[1], [2], [nan], [nan], [nan], [3]]),
        (b"Rev ID:  80\nRate 250\n=====\n1\n\n2\nReady\n# 9\nBPM: 72\n3\n", [[1], [2], [3]]),
        (b"1,2\n3\t4\n5  6\n7, 8,\nRate 250\n", [[1, 2], [3, 4], [5, 6], [7, 8]]),
        (b"1,2\n3,junk\n!\n4\n5,6\n", [[1, 2], [3, nan], [nan, nan], [nan, nan], [5, 6]]),
        (b"1,2,3\n4,,6\n", [[1, 2, 3], [4, nan, 6]]),
        (b"a:1,b:2\na: 3 b: 4\nb:6,a:5\na:7\n", [[1, 2], [3, 4], [5, 6], [7, nan]]),
        (b"1\n2\n51", [[1], [2], [nan]]),
        pytest.param(b"1\n2\n" + b"0" * 40000 + b"\n3\n", [[1], [2], [nan], [3]], id="long"),
    ],
)
def test_lines_are_read_as_a_person_would_read_them(data, expected, protocol, seed):
    assert_array_equal(table(decode(data, protocol, seed=seed)), expected)


@pytest.mark.parametrize(
    ("first", "expected"), [(b"12", [nan, 5, 6]), (b"", [5, 6]), (b"eady", [5, 6])]
)
def test_the_first_line_of_a_serial_port_keeps_its_place_but_not_its_value(first, expected):
    assert_array_equal(table(decode(first + b"\r\n5\n6\n", midway=True))[:, 0], expected)


@pytest.mark.parametrize("data", [b"ecg,resp\n1,2\n3,4\n", b"ecg:1 resp:2\necg:3 resp:4\n"])
def test_a_heading_or_labels_name_the_channels(data):
    (layout,) = of_type(decode(data), Layout)
    assert [channel.name for channel in layout.channels] == ["ecg", "resp"]


def test_a_lasting_change_of_columns_is_a_new_layout():
    layouts = of_type(decode(b"1\n" * 3 + b"1,2\n" * 9), Layout)
    assert [len(layout.channels) for layout in layouts] == [1, 2]


def test_lead_off_marks_count_before_any_number_has_come():
    decoder = TextDecoder()
    assert of_type(decoder.feed(b"!\r\n" * 4), Gap) == [LeadOff(1)] * 4
    assert decoder.advice() == ""
