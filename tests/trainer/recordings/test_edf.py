import edfio
import numpy as np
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


@pytest.mark.parametrize("folder", ["formats/edf", "formats/bdf", "chbmit_clips"])
def test_public_files_agree_with_a_whole_read(data, folder):
    paths = list(data(folder).glob("*.?df"))
    assert paths
    for path in paths:
        whole = (edfio.read_bdf if path.suffix == ".bdf" else edfio.read_edf)(path)
        for column, signal in enumerate(whole.signals):
            recording = read(path, channels=[column])
            assert recording.rate == pytest.approx(signal.sampling_frequency)
            assert_array_equal(recording.window(777, 10**9)[:, 0], signal.data[777:])


def test_a_public_discontinuous_file_matches_the_one_it_was_cut_from(data):
    expected = read(data("formats/edfplus_d/MB0400FU.EDF")).values
    expected[2000:3000] = np.nan
    assert_array_equal(read(data("formats/edfplus_d/MB0400FU_gap_DERIVED.edf")).values, expected)
