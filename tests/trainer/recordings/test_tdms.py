from datetime import UTC, datetime

import numpy as np
from nptdms import ChannelObject, TdmsWriter
from numpy.testing import assert_array_equal

from phasewatch.recordings import read
from phasewatch_edge.channels import Channel
from tests.trainer.recordings import formats
from tests.trainer.recordings.formats import VALUES

START = np.datetime64("2024-03-01T12:00:00", "us")


def saved(folder, *channels):
    with TdmsWriter(folder / "a.tdms") as file:
        file.write_segment([ChannelObject(*one) for one in channels])
    return folder / "a.tdms"


def test_groups_on_one_clock_stand_side_by_side_and_the_others_can_be_chosen(tmp_path, caplog):
    fast = {"wf_increment": 1 / 25600, "wf_start_time": START, "unit_string": "m/s^2"}
    slow = {"wf_increment": 0.5, "wf_start_time": np.datetime64("1904-01-01", "us")}
    path = saved(
        tmp_path,
        ("Left", "Travel", np.arange(500.0), fast),
        ("Left", "x", VALUES[:, 0], fast),
        ("Right", "x", VALUES[:, 1], fast),
        ("Slow", "Temp", VALUES[:20, 0], slow),
    )
    recording = read(path)
    assert recording.channels == tuple(Channel(n, "m/s^2") for n in ("Travel", "Left/x", "Right/x"))
    assert (recording.rate, recording.start) == (25600, datetime(2024, 3, 1, 12, tzinfo=UTC))
    assert_array_equal(recording.values[:, 1:], VALUES)
    assert "--channel 'Temp'" in caplog.text
    other = read(path, channels=["Temp"])
    assert (other.rate, other.samples, other.start) == (2, 20, None)


def test_a_channel_of_times_wins_over_the_increment_that_labview_always_writes(tmp_path):
    stamps, default = START + np.arange(500) * np.timedelta64(10, "s"), {"wf_increment": 1.0}
    path = saved(tmp_path, ("Log", "When", stamps, default), ("Log", "p", VALUES[:, 0], default))
    assert (read(path).rate, read(path).channels) == (0.1, (Channel("p"),))


def test_a_file_that_was_cut_keeps_all_its_channels(tmp_path, caplog):
    formats.tdms(path := tmp_path / "a.tdms")
    path.write_bytes(path.read_bytes()[:-80])
    assert np.isnan(read(path).values).sum(axis=0).tolist() == [0, 10]
    assert "cut short" in caplog.text
