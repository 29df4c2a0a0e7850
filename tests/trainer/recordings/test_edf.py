import edfio
import numpy as np
import pyedflib
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from phasewatch.recordings import read
from phasewatch_edge.errors import InputError

HEADER = 256 * 4


@pytest.fixture
def edf(tmp_path):
    """Six one-second records, of two channels with one label and two rates."""
    signals = [
        edfio.EdfSignal(np.arange(6.0 * rate), rate, label="EEG", physical_dimension="uV")
        for rate in (10, 4)
    ]
    path = tmp_path / "night.rec"
    edfio.Edf(signals, patient=edfio.Patient(name="Jane_Doe"), annotations=[]).write(path)
    return path


def patch(path, offset, text):
    content = bytearray(path.read_bytes())
    content[offset : offset + len(text)] = text
    path.write_bytes(content)


def test_a_slower_channel_holds_its_last_value(edf):
    recording = read(edf)
    assert (recording.rate, recording.samples, recording.width) == (10, 60, 2)
    expected = [[8, 9, 10, 11, 12, 13], [3, 3, 4, 4, 4, 5]]
    assert_allclose(recording.window(8, 14).T, expected, atol=0.01)


def test_a_cut_file_is_refused(edf):
    edf.write_bytes(edf.read_bytes()[:-3])
    with pytest.raises(InputError, match="cut short after 5 s"):
        read(edf)


@pytest.mark.parametrize(("count", "warnings"), [(b"-1", 0), (b"2 ", 1), (b"99", 1)])
def test_a_wrong_record_count_loses_nothing(edf, caplog, count, warnings):
    patch(edf, 236, count)
    assert read(edf).samples == 60
    assert len(caplog.messages) == warnings


def test_a_gap_that_is_not_whole_records_stays_at_its_time(edf):
    patch(edf, 192, b"EDF+D")
    patch(edf, edf.read_bytes().rindex(b"+5\x14\x14"), b"+7.5\x14\x14")
    recording = read(edf, channels=[0])
    expected = np.r_[np.arange(50), [np.nan] * 25, np.arange(50, 60)]
    assert_allclose(recording.values[:, 0], expected, atol=0.01)
    assert np.isnan(recording.window(60, 65)).all()


def test_a_damaged_header_is_read_or_refused_but_never_crashes(edf):
    original, random, refused = edf.read_bytes(), np.random.default_rng(0), 0
    for _ in range(400):
        edf.write_bytes(original)
        patch(edf, random.integers(184, HEADER), random.choice([b"0", b"-", b"x", b"99", b"\x1b"]))
        try:
            recording = read(edf)
        except InputError:
            refused += 1
        else:
            assert len(recording.values) == recording.samples
            assert all(channel.name.isprintable() for channel in recording.channels)
    assert refused


def test_a_file_of_annotations_says_so(tmp_path):
    edfio.Edf([], annotations=[edfio.EdfAnnotation(1, None, "N2")]).write(tmp_path / "a.edf")
    with pytest.raises(InputError, match="only annotations"):
        read(tmp_path / "a.edf")


MARKERS = {"Status", "Event marker", "DIG DTRIG", "MK", "Trigger"}


def for_edflib(path, copy):
    """EDFlib refuses a wrong record count, and opens EDF+D only if it is marked as plain EDF."""
    content = path.read_bytes()
    copy.write_bytes(content)
    if content[192:197] == b"EDF+D":
        patch(copy, 192, b"     ")
    count = int(content[252:256])
    lengths = [int(content[256 + 216 * count + 8 * n :][:8]) for n in range(count)]
    size = sum(lengths) * (3 if content[0] == 255 else 2)
    patch(copy, 236, b"%-8d" % ((len(content) - 256 * (count + 1)) // size))
    return pyedflib.EdfReader(str(copy), pyedflib.DO_NOT_READ_ANNOTATIONS)


@pytest.mark.parametrize("folder", ["edf", "bdf", "edfplus_c", "edfplus_d"])
def test_public_files_agree_with_edflib(data, folder, tmp_path):
    paths = [p for p in data(f"formats/{folder}").glob("*.?[dD][fF]") if "_gap_" not in p.name]
    assert paths
    for path in paths:
        with for_edflib(path, tmp_path / path.name) as other:
            labels = other.getSignalLabels()
            signals = [n for n, x in enumerate(labels) if x not in {*MARKERS, "EDF Annotations"}]
            if not signals:
                with pytest.raises(InputError, match="only annotations"):
                    read(path)
                continue
            whole = read(path)
            assert [one.name for one in whole.channels] == [labels[n] for n in signals]
            found = {n: whole.select([index]) for index, n in enumerate(signals)}
            found |= {n: read(path, channels=[x]) for n, x in enumerate(labels) if x in MARKERS}
            for n, recording in found.items():
                assert recording.rate == pytest.approx(other.getSampleFrequency(n))
                pieces = np.r_[recording.window(0, 77), recording.window(77, 10**9)]
                assert_allclose(pieces[:, 0], other.readSignal(n), rtol=1e-9, atol=1e-6)


def test_a_public_discontinuous_file_matches_the_one_it_was_cut_from(data):
    expected = read(data("formats/edfplus_d/MB0400FU.EDF")).values
    expected[2000:3000] = np.nan
    assert_array_equal(read(data("formats/edfplus_d/MB0400FU_gap_DERIVED.edf")).values, expected)
