import sys

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

from phasewatch.recordings import read
from phasewatch_edge.errors import InputError
from tests.trainer.recordings import formats
from tests.trainer.recordings.formats import NAMES, VALUES, WRITERS


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_its_rate_its_names_and_its_values(name, tmp_path):
    WRITERS[name](tmp_path / name)
    recording = read(tmp_path / name)
    assert recording.rate == 250
    assert [one.name for one in recording.channels] in (
        NAMES,
        ["ch0", "ch1"] * (name in ("a.wav", "a.flac")),
    )
    assert_allclose(recording.values, VALUES, atol=2e-7)
    assert_array_equal(recording.window(123, 456), recording.values[123:456])


@pytest.mark.parametrize("name", WRITERS)
def test_a_damaged_file_is_read_or_refused_in_one_line(name, tmp_path, capfd):
    """`python -m benchmarks.mutations` tries many more, and measures their time and memory."""
    path, random, refusals = tmp_path / name, np.random.default_rng(0), []
    WRITERS[name](path)
    whole = path.read_bytes()
    for damaged in (
        whole[:12],
        bytes(np.where(random.random(len(whole)) < 0.01, 255, list(whole)).tolist()),
    ):
        path.write_bytes(damaged)
        try:
            read(path).window(0, 1000)
        except InputError as error:
            refusals.append(str(error))
    assert refusals
    assert all(len(one.splitlines()) == 1 and ";" in one for one in refusals)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "library", "extra"),
    [
        ("a.parquet", "pyarrow", "parquet"),
        ("a.vhdr", "mne", "lab"),
        ("a.acq", "bioread", "lab"),
        ("a.73.mat", "pymatreader", "lab"),
        ("a.h5", "h5py", "lab"),
        ("a.tdms", "nptdms", "lab"),
    ],
)
def test_a_missing_extra_is_named(name, library, extra, tmp_path, monkeypatch):
    WRITERS[name](tmp_path / name)
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=rf"pip install \".\[{extra}\]\""):
        read(tmp_path / name)


def test_an_xdf_stream_keeps_its_gap_and_another_is_chosen_by_a_channel(tmp_path, caplog):
    formats.xdf(tmp_path / "a.xdf", [*range(200), *range(300, 500)])
    assert np.flatnonzero(np.isnan(read(tmp_path / "a.xdf").values[:, 0])).tolist() == [
        *range(200, 300)
    ]
    assert "--channel 'Temp'" in caplog.text
    assert read(tmp_path / "a.xdf", channels=["Temp"]).rate == 1


def test_matlab_vectors_stand_side_by_side_and_a_vector_of_times_gives_the_rate(tmp_path, caplog):
    vectors = {"t": np.arange(500) / 125, "drive_end": VALUES[:, 0], "speed": np.ones(50)}
    scipy.io.savemat(tmp_path / "a.mat", vectors)
    recording = read(tmp_path / "a.mat")
    assert (recording.rate, [one.name for one in recording.channels]) == (125, ["drive_end"])
    assert "--channel 'speed'" in caplog.text


def test_a_matlab_array_takes_the_rate_in_its_own_structure(tmp_path):
    content = {"heart": {"ecg": VALUES[:, 0], "fs": 250}, "motion": {"xy": VALUES[:99], "fs": 50}}
    scipy.io.savemat(tmp_path / "a.mat", content)
    assert read(tmp_path / "a.mat").rate == 250
    assert read(tmp_path / "a.mat", channels=["xy 1"]).rate == 50


@pytest.mark.parametrize(
    "header",
    [
        "b 1 250 500 2021-06-07 09:00:00\nb.dat 16 1000/uV",
        "b 1 250 500 25:61:00 31/02/2021\nb.dat 16 1000/uV",
        "\ufeffb.mat 1 250,0 500 1999\r\nb.dat 16 1000,0/µV 16 0 0 0 0 Ableitung é",
        "# a note\nday1/b 1 250\nC:\\day\\b.dat 16 1000/uV",
    ],
)
def test_a_wfdb_header_that_is_odd_where_it_does_not_matter_is_read(header, tmp_path):
    formats.COUNTS[:, 0].astype("<i2").tofile(tmp_path / "b.dat")
    (tmp_path / "b.hea").write_bytes(header.encode())
    recording = read(tmp_path / "b")
    assert (recording.rate, recording.channels[0].unit) == (250, "uV")
    assert_array_equal(recording.values[:, 0], VALUES[:, 0])


@pytest.mark.parametrize(
    ("at", "text"),
    [
        (168, b"2021-6-79:00 AM "),
        (184, b"        "),
        (236, b"unknown "),
        (244, b"1,0\0\0\0\0\0"),
        (464, b"-2,0    "),
        (496, b"-2000.0 "),
        (0, b"EDF     "),
    ],
)
def test_an_edf_header_that_is_odd_where_it_does_not_matter_is_read(at, text, tmp_path):
    formats.edf(tmp_path / "a.edf")
    with (tmp_path / "a.edf").open("r+b") as file:
        file.seek(at)
        file.write(text)
    assert_allclose(read(tmp_path / "a.edf").values, VALUES, atol=1e-12)
