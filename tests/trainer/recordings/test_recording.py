import argparse

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from phasewatch.commands.options import add_recording_arguments
from phasewatch.recordings import Recording, read
from phasewatch.times import span
from phasewatch_edge.channels import Channel
from phasewatch_edge.durations import seconds
from phasewatch_edge.errors import InputError


def test_a_window_is_a_clipped_contiguous_copy_with_nan_for_infinity():
    values = np.asfortranarray([[1, 2], [np.inf, 4], [5, 6]])
    window = Recording.from_array(values, rate=10).window(1, 99)
    assert_array_equal(window, [[np.nan, 4], [5, 6]])
    assert window.flags.c_contiguous
    assert values[1, 0] == np.inf


def test_masked_values_are_missing():
    recording = Recording.from_array(np.ma.array([1, 2], mask=[0, 1]), rate=1)
    assert_array_equal(recording.values, [[1], [np.nan]])


def test_blocks_cover_the_recording_once():
    recording = Recording.from_array(np.arange(600_000), rate=1)
    blocks = list(recording.blocks())
    assert len(blocks) > 1
    assert_array_equal(np.concatenate(blocks)[:, 0], np.arange(600_000))


def test_selecting_twice_remembers_the_columns_of_the_file():
    channels = [Channel(name) for name in "abc"]
    recording = Recording.from_array([[1, 2, 3]], rate=1, channels=channels)
    chosen = recording.select(["c", "a"]).select([0])
    assert (chosen.columns, chosen.width, chosen.channels) == ((2,), 3, (Channel("c"),))
    assert chosen.values.tolist() == [[3]]


@pytest.mark.parametrize("values", [[], ["a"], [1j], np.zeros((2, 2, 2)), np.zeros((2, 513))])
def test_an_array_that_is_no_signal_is_refused(values):
    with pytest.raises(InputError):
        Recording.from_array(values, rate=1)


def test_a_numpy_file_needs_a_rate_and_all_its_bytes(tmp_path):
    path = tmp_path / "a.npy"
    np.save(path, np.arange(50, dtype=">i2"))
    assert_array_equal(read(path, rate=5).values[:, 0], np.arange(50))
    with pytest.raises(InputError, match="--rate"):
        read(path)
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(InputError, match="cut short"):
        read(path, rate=5)


@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "no such file"), (b"", "empty"), (bytes(range(256)), "not text"), (b"PK\3\4", "CSV")],
)
def test_a_file_that_is_no_recording_is_named_with_the_cause(tmp_path, content, cause):
    path = tmp_path / "night.dat"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(InputError, match=rf"night\.dat: .*{cause}"):
        read(path, rate=1)


def test_recording_arguments_collect_channels():
    parser = argparse.ArgumentParser()
    add_recording_arguments(parser)
    assert parser.parse_args(["r", "--channel", "II", "--channel", "0"]).channel == ["II", "0"]
    assert parser.parse_args(["r"]).channel == []


@pytest.mark.parametrize("text", ["90", "90s", "1.5min", "1:30", "0:01:30", "90000ms"])
def test_ninety_seconds_has_several_spellings(text):
    assert seconds(text) == 90


def test_a_span_may_be_open_at_either_end():
    spans = [span(text) for text in ("0:107", ":107", "30:", "0s:2min", "1:30-5:00", "1:30-")]
    assert spans == [(0, 107), (0, 107), (30, None), (0, 120), (90, 300), (90, None)]


@pytest.mark.parametrize("text", ["", "90", "1:30:5:00", "0:1:30", "9:3", "-5:10", "nan:", "a:b"])
def test_a_doubtful_span_is_refused(text):
    with pytest.raises(argparse.ArgumentTypeError):
        span(text)
