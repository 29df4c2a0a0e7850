from datetime import datetime

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from phasewatch.recordings import read
from phasewatch_edge.channels import Channel
from phasewatch_edge.errors import InputError
from tests.trainer.recordings.formats import COUNTS, VALUES

ROWS = np.arange(500)


@pytest.fixture
def saved(tmp_path):
    """Each dataset is its values, or those and its attributes."""

    def save(datasets):
        with h5py.File(tmp_path / "a.h5", "w") as file:
            for name, one in datasets.items():
                file[name], attributes = one if isinstance(one, tuple) else (one, {})
                file[name].attrs.update(attributes)
        return tmp_path / "a.h5"

    return save


@pytest.mark.parametrize(
    "datasets",
    [
        {"x": (VALUES[:, 0], {"sampleRate": "50 Hz"}), "fs": 7},
        {"x": (VALUES[:, :1], {"dt": np.float32(0.02)})},
        {"a/b/x": VALUES[:, 0], "a/fs": 50, "other/fs": 7},
        {"x": VALUES[:, 0], "time": (ROWS * 20, {"units": "ms"})},
        {"x": VALUES[:, 0], "starting_time": (0.0, {"rate": 50})},
    ],
)
def test_the_rate_is_the_nearest_that_is_stated_or_that_of_the_times(datasets, saved):
    recording = read(saved(datasets))
    assert (recording.rate, recording.channels) == (50, (Channel("x"),))
    assert_allclose(recording.values, VALUES[:, :1])


def test_rates_that_contradict_each_other_are_not_guessed_between(saved):
    with pytest.raises(InputError, match="--rate"):
        read(saved({"x": (VALUES, {"fs": 50, "dt": 1})}))


def test_a_compound_table_gives_its_numeric_fields(saved):
    fields = [("time_ms", "i8"), ("p", "f8"), ("xy", "f8", 2), ("who", "S3")]
    table = np.rec.fromarrays([ROWS * 20, VALUES[:, 0], VALUES, ["a"] * 500], dtype=fields)
    recording = read(saved({"log": (table, {"p_unit": "bar"})}))
    assert recording.channels == (Channel("p", "bar"), Channel("xy 0"), Channel("xy 1"))
    assert recording.rate == 50
    assert_allclose(recording.values, VALUES[:, [0, 0, 1]])


def test_packed_values_are_scaled_and_times_count_from_their_epoch(saved):
    packing = {"scale_factor": 0.001, "add_offset": 5, "_FillValue": COUNTS[3, 0], "units": "K"}
    times = (ROWS, {"units": "minutes since 2024-03-01 12:00:00"})
    recording = read(saved({"T": (COUNTS[:, 0], packing), "time": times}))
    assert (recording.rate, recording.start) == (1 / 60, datetime(2024, 3, 1, 12))
    expected = np.where(COUNTS[:, 0] == COUNTS[3, 0], np.nan, VALUES[:, 0] + 5)
    assert_allclose(recording.values[:, 0], expected)


def test_a_frame_of_pandas_keeps_its_names_and_dates(saved):
    stamps = (1_700_000_000 + ROWS) * 10**9
    fixed = {
        "df/axis1": (stamps, {"kind": "datetime64", "name": "N."}),
        "df/block0_items": [b"flow", b"bar"],
        "df/block0_values": VALUES,
    }
    rows = np.rec.fromarrays([stamps, VALUES], dtype=[("index", "i8"), ("values_block_0", "f8", 2)])
    kinds = {"index_kind": "datetime64", "values_block_0_kind": "(lp0\nVflow\np1\naVbar\np2\na."}
    for datasets in (fixed, {"df/table": (rows, kinds), "df/_i_table/index/sorted": np.ones(999)}):
        recording = read(saved(datasets))
        assert [one.name for one in recording.channels] == ["flow", "bar"]
        assert (recording.rate, recording.start) == (1, datetime(2023, 11, 14, 22, 13, 20))


def test_what_is_left_out_is_named_and_can_be_chosen(saved, caplog):
    runs = {f"run{n}/x": VALUES[:, n - 1] for n in (1, 2)}
    times = {f"run{n}/t": ROWS / (100 * n) for n in (1, 2)}
    path = saved(runs | times | {"T": (VALUES[:9, 0], {"fs": 1}), "film": np.ones((2, 2, 2))})
    assert read(path).channels == (Channel("run1/x"),)
    assert all(name in caplog.text for name in ("'run2/x'", "'T'", "'/film'"))
    second = read(path, channels=["run2/x"])
    assert (second.rate, second.values[:, 0].tolist()) == (200, VALUES[:, 1].tolist())
    assert read(path, channels=["T"]).samples == 9
    with pytest.raises(InputError, match="differ in length, rate or start"):
        read(path, channels=["run1/x", "run2/x"])
