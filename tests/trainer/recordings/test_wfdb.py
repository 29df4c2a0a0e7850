import re

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_array_equal

from phasewatch.recordings import read
from phasewatch_edge.channels import Channel
from phasewatch_edge.errors import InputError


@pytest.fixture
def record(tmp_path):
    """Three frames, each with two samples of II and one of RESP."""
    (tmp_path / "r.hea").write_text(
        "r 2 50 3\nr.dat 16x2 10/mV 16 0 0 0 0 II\nr.dat 16 1/Ohm 16 0 0 0 0 RESP\n"
    )
    np.array([10, 20, 7, -32768, 40, 8, 50, 60, 9], "<i2").tofile(tmp_path / "r.dat")
    return tmp_path / "r"


@pytest.mark.parametrize("suffix", ["", ".hea", ".dat"])
def test_a_record_is_read_in_physical_units_at_its_fastest_rate(record, suffix):
    recording = read(f"{record}{suffix}")
    assert recording.rate == 100
    assert recording.channels == (Channel("II", "mV"), Channel("RESP", "Ohm"))
    assert_array_equal(recording.values.T, [[1, 2, np.nan, 4, 5, 6], [7, 7, 8, 8, 9, 9]])


def test_a_slow_channel_chosen_alone_keeps_its_own_rate(record):
    for recording in (read(record, channels=["resp"]), read(record).select([1])):
        assert (recording.rate, recording.values.tolist()) == (50, [[7], [8], [9]])


def test_a_given_rate_wins_with_one_warning_if_it_differs(record, caplog):
    read(record, rate=100)
    assert read(record, rate=120).select(["II"]).rate == 120
    assert caplog.messages == ["the file's rate is 100 Hz; using 120 Hz as given"]


def test_a_cut_or_missing_signal_file_is_refused_on_opening(record):
    signal = record.with_suffix(".dat")
    signal.write_bytes(signal.read_bytes()[:-2])
    with pytest.raises(InputError, match=r"r\.dat is cut short"):
        read(record)
    signal.unlink()
    with pytest.raises(InputError, match=r"r\.dat is missing"):
        read(record)


@pytest.mark.parametrize("text", ["", "Jane Doe", "r 2 50 3", "r 1 50 3\nr.dat 999", "r 0 50"])
def test_a_damaged_header_is_refused_without_quoting_it(record, text):
    record.with_suffix(".hea").write_text(text)
    with pytest.raises(InputError) as refusal:
        read(record)
    assert "Jane" not in str(refusal.value)


def test_a_folder_name_is_not_taken_for_a_pattern(record, tmp_path):
    folder = tmp_path / "bed [4] *"
    folder.mkdir()
    for name in ("r.hea", "r.dat"):
        (tmp_path / name).rename(folder / name)
    assert read(folder / "r").values.shape == (6, 2)


def test_windows_of_every_public_format_agree_with_a_whole_read(data):
    folder = data("formats/wfdb")
    headers = [*folder.glob("*.hea"), *folder.glob("*/*/041s.hea"), *folder.glob("*/*/s25*.hea")]
    assert len(headers) > 20
    for header in headers:
        whole = wfdb.rdrecord(str(header.with_suffix("")), smooth_frames=False)
        for column, expected in enumerate(whole.e_p_signal):
            recording = read(header, channels=[column])
            cuts = [0, 7, len(expected) // 3, len(expected) - 1, len(expected)]
            pieces = [recording.window(*cuts[n : n + 2]) for n in range(4)]
            assert recording.samples == len(expected)
            assert_array_equal(np.concatenate(pieces)[:, 0], expected, err_msg=header.name)


def test_public_records_agree_with_the_checksums_in_their_headers(data):
    bits = {"80": 8, "508": 8, "310": 10, "311": 10, "212": 12, "24": 24, "524": 24, "32": 32}
    checked = 0
    for path in data("formats/wfdb").rglob("*.hea"):
        lines = [line.split() for line in path.read_text().splitlines() if line[:1].strip("#")]
        for column, fields in enumerate(lines[1:]):
            # A skewed signal's checksum covers stored samples that the record does not show.
            if len(fields) < 7 or fields[0] == "~" or ":" in fields[1]:
                continue
            gain, zero = re.match(r"([^(/]+)(?:\((-?\d+)\))?", fields[2]).groups()
            values = read(path, channels=[column]).values[:, 0]
            counts = np.rint(values * (float(gain) or 200) + int(zero or fields[4]))
            counts[np.isnan(counts)] = -(2 ** (bits.get(re.match(r"\d+", fields[1])[0], 16) - 1))
            assert (counts.sum() - int(fields[6])) % 2**16 == 0, (path.name, column)
            # These headers were derived from others, and their initial values not brought along.
            is_stale = path.stem in ("test01_00s_frame", "test01_00s_skewframe", "mixedsignals")
            if not np.isnan(values[0]) and not is_stale:
                assert counts[0] == int(fields[5]), (path.name, column)
            checked += 1
    assert checked > 100


def test_a_header_with_no_length_is_read_by_windows(record):
    expected = read(record).values
    header = record.with_suffix(".hea")
    header.write_text(header.read_text().replace("50 3", "50"))
    recording = read(record)
    assert recording.samples == 6
    assert_array_equal(recording.window(1, 4), expected[1:4])
    np.full(9, 10, "<i2").tofile(record.with_suffix(".dat"))
    assert recording.window(4, 5).tolist() == [[1, 10]]
