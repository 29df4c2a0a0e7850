import time
from array import array

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

import phasewatch
from phasewatch_edge.channels import Channel, unnamed
from phasewatch_edge.link.csv_file import CsvFile
from phasewatch_edge.link.recorder import Recorder
from phasewatch_edge.link.timing import Timing
from phasewatch_edge.link.wire.messages import Gap, Layout, LeadOff, Samples
from phasewatch_sim.ports.pty import PtyPort
from phasewatch_sim.replay import replaying
from tests.processes import PHASEWATCH, running, wait_until
from tests.signals import ECG, SIGNAL
from tests.streams import firmware


def values_of(path):
    return np.concatenate(list(phasewatch.read(path).blocks()))


def record(path, *messages):
    with CsvFile(path) as file:
        recorder = Recorder(file)
        for message in messages:
            recorder.take(message)


def test_a_recording_reads_back_exactly_with_its_gaps_rate_names_and_units(command, tmp_path):
    values = np.column_stack([SIGNAL, np.rint(SIGNAL * 300)])
    values[100:400] = values[900, 1] = np.nan
    channels = (*ECG, Channel("resp", "counts"))
    port, path = PtyPort(tmp_path / "port"), tmp_path / "baseline.csv"
    with replaying(firmware(values, rate=360.0, channels=channels), port):
        assert command("record", port.source, "-o", path, "--seconds", 10)[0] == 0
    recording = phasewatch.read(path)
    assert (recording.rate, recording.channels) == (360, channels)
    assert_array_equal(values_of(path), values[:3600])


def test_a_cyton_is_started_and_saved_in_microvolts(command, tmp_path):
    port, path = PtyPort(tmp_path / "port"), tmp_path / "baseline.csv"
    options = ("--protocol", "cyton", "--channel", 0, "--once")
    with replaying(firmware(SIGNAL[:1000], "cyton", channels=ECG), port):
        assert command("record", port.source, "-o", path, *options)[0] == 0
    assert phasewatch.read(path).channels == (Channel("EXG Channel 0", "uV"),)
    assert values_of(path)[:, 0] == pytest.approx(SIGNAL[:1000] * 1000, abs=0.012)


def test_an_existing_file_is_kept_and_an_empty_one_is_not_left(command, tmp_path):
    path = tmp_path / "baseline.csv"
    assert command("record", tmp_path, "-o", path)[0] == 2
    assert not path.exists()
    path.write_text("mine")
    status, _, errors = command("record", tmp_path / "port", "-o", path)
    assert (status, path.read_text()) == (2, "mine")
    assert "already exists" in errors


def test_a_long_gap_keeps_its_length_in_a_small_file(tmp_path):
    path, samples = tmp_path / "baseline.csv", Samples(array("d", SIGNAL[:500]))
    record(path, Layout(ECG, 360.0), samples, Gap(1_000_000), samples)
    assert path.stat().st_size < 50_000
    assert_array_equal(values_of(path)[:, 0], [*SIGNAL[:500], *[np.nan] * 10**6, *SIGNAL[:500]])


def test_a_file_cut_anywhere_gives_all_its_whole_lines(tmp_path):
    path, counts = tmp_path / "baseline.csv", 512 + np.rint(SIGNAL[:200] * 300)
    record(path, Layout(unnamed(2), 250.0), Samples(array("d", counts)))
    data = path.read_bytes()
    for cut in range(1, 16):
        path.write_bytes(data[:-cut])
        found = values_of(path).ravel()
        whole = 2 * (data[:-cut].count(b"\n") - 2)
        assert_array_equal(found[:whole], counts[:whole])
        assert len(found) <= 200


def test_the_rate_of_text_is_measured_and_no_sample_is_lost_meanwhile(tmp_path):
    path, now = tmp_path / "baseline.csv", 0.0
    with CsvFile(path) as file:
        timing = Timing(Recorder(file).take, lambda: now, given=None, usual=None, is_live=True)
        timing.take(Layout(unnamed(1)))
        for piece in SIGNAL.reshape(-1, 10):
            now += 10 / 192
            timing.take(Samples(array("d", piece)))
    assert phasewatch.read(path).rate == 192
    assert_array_equal(values_of(path)[:, 0], SIGNAL)


@pytest.mark.parametrize("count", [2, 4, 30])
def test_a_sample_every_ten_seconds_is_saved_at_a_tenth_of_a_hertz(count, tmp_path):
    path, now = tmp_path / "baseline.csv", 0.0
    with CsvFile(path) as file:
        timing = Timing(Recorder(file).take, lambda: now, given=None, usual=None, is_live=True)
        timing.take(Layout(unnamed(1)))
        for value in range(count):
            now = 10 * value + 0.015 * (value % 3)
            timing.tick()
            timing.take(Samples(array("d", [value])))
        timing.close()
    assert (phasewatch.read(path).rate, values_of(path)[:, 0].tolist()) == (0.1, [*range(count)])


def test_a_short_recording_of_a_slow_board_on_a_real_port_has_its_true_rate(board, tmp_path):
    path = tmp_path / "baseline.csv"
    with running(*PHASEWATCH, "record", board.path, "-o", path) as recording:
        wait_until(path.exists)
        time.sleep(0.5)
        board.play(np.arange(5.0), 1)
        time.sleep(5.5)
        recording.terminate()
        assert recording.wait() == 0
    assert phasewatch.read(path).rate == pytest.approx(1, rel=0.05)


def test_the_rate_is_not_timed_across_an_electrode_that_was_still_loose(tmp_path):
    path, now = tmp_path / "baseline.csv", 0.0
    with CsvFile(path) as file:
        timing = Timing(Recorder(file).take, lambda: now, given=None, usual=None, is_live=True)
        timing.take(Layout(ECG, 192.0, rate_is_assumed=True))
        for at, piece in enumerate(SIGNAL.reshape(-1, 10)):
            now += 10 / 500
            timing.take(LeadOff(99) if at == 20 else Samples(array("d", piece)))
    assert phasewatch.read(path).rate == 500


@pytest.mark.parametrize("name", ["a,b", "=1+1\x1b[2J\n", "ecg (raw)", "7", "t"])
def test_no_name_that_a_source_chooses_spoils_the_file(name, tmp_path):
    path = tmp_path / "baseline.csv"
    record(path, Layout((Channel(name),), 250.0), Samples(array("d", SIGNAL[:100])))
    assert_array_equal(values_of(path)[:, 0], SIGNAL[:100])
    assert "\x1b" not in path.read_text()


def test_ports_are_listed_with_a_hint_and_without_escapes(command, monkeypatch, tmp_path):
    port = ListPortInfo(str(tmp_path / "ttyUSB0"))
    port.vid, port.pid, port.description = 0x0403, 0x6015, "FT231X\x1b[2J"
    monkeypatch.setattr(list_ports, "comports", lambda: [port])
    status, output, _ = command("ports")
    assert (status, output.splitlines()[:2]) == (0, [port.device, "    FT231X?[2J"])
    assert "--protocol cyton" in output
    monkeypatch.setattr(list_ports, "comports", list)
    assert "no serial ports" in command("ports")[2]


def named(names, **options):
    return Layout(tuple(map(Channel, names.split())), 1.0, **options)


def test_named_channels_may_move_and_a_late_one_is_left_out_aloud(tmp_path, caplog):
    first, second = Samples(array("d", [1, 2])), Samples(array("d", [4, 9, 3]))
    record(tmp_path / "x.csv", named("a b"), first, named("b c a"), second)
    assert values_of(tmp_path / "x.csv").tolist() == [[1, 2], [3, 4]]
    assert "after the recording began: 'c'" in caplog.text


def test_a_chosen_topic_is_waited_for(tmp_path):
    with CsvFile(tmp_path / "x.csv") as file:
        recorder = Recorder(file, ["b"])
        for names, values in (("a", [1]), ("a b", [1, 2]), ("a b", [3, 4])):
            recorder.take(named(names, may_grow=True))
            recorder.take(Samples(array("d", values)))
    assert values_of(tmp_path / "x.csv").tolist() == [[2], [4]]
