import platform
import time
from contextlib import closing, suppress
from itertools import islice

import numpy as np
import pytest

from benchmarks.faults import watch_night
from phasewatch_edge.channels import Channel
from phasewatch_edge.errors import InputError, UnavailableError
from phasewatch_edge.link.sources import source_for
from phasewatch_sim.faults import SECONDS, parse_faults, schedule
from phasewatch_sim.firmware import FIRMWARES, Playback
from phasewatch_sim.ports.pty import PtyPort
from phasewatch_sim.ports.tcp import TcpPort
from phasewatch_sim.replay import replaying
from phasewatch_sim.session import Session
from tests.signals import ECG, SIGNAL, ecg_model
from tests.streams import firmware


def played(names, seed=0):
    board = firmware(SIGNAL, "olimex", speed=1, channels=ECG)
    return list(Session(board, bytes, schedule(names, seed)))


@pytest.mark.parametrize("name", SECONDS)
def test_each_fault_changes_the_stream_and_its_seed_repeats_it(name):
    assert played([]) != played([name]) == played([name]) != played([name], seed=1)


@pytest.mark.parametrize("name", ["burst", "clock"])
def test_a_burst_or_a_wrong_clock_changes_only_the_timing(name):
    assert b"".join(p.data for p in played([name])) == b"".join(p.data for p in played([]))


def test_all_means_every_fault_in_each_round_and_an_unknown_name_is_refused():
    first = islice(schedule(parse_faults("all"), 3), len(SECONDS))
    assert {fault.name for fault in first} == set(SECONDS)
    with pytest.raises(InputError, match="no fault 'fire'"):
        parse_faults("drop,fire")


def test_a_board_samples_a_recording_at_its_own_rate_across_blocks():
    ramp = np.arange(721.0).reshape(-1, 1)
    playback = Playback(360.0, ECG, lambda: np.array_split(ramp, 7)).sampled_at(250.0)
    assert np.concatenate(list(playback.blocks()))[:, 0] == pytest.approx(np.arange(501) * 1.44)


@pytest.mark.parametrize("transport", ["pty", "tcp"])
def test_an_unplugged_board_comes_back_under_the_same_name(transport, tmp_path):
    port = PtyPort(tmp_path / "port") if transport == "pty" else TcpPort("127.0.0.1", 0)
    connections = []
    with replaying(firmware(SIGNAL, "protocentral", speed=20, channels=ECG), port, ["unplug"]):
        while len(connections) < 2:
            source, data = source_for(port.source), b""
            with suppress(UnavailableError):
                source.open()
                with closing(source), suppress(EOFError):
                    while True:
                        data += source.read()
                connections.append(data)
            time.sleep(0.02)
    assert all(data.startswith(b"Initiliziation is done\r\n\x0a\xfa") for data in connections)


@pytest.mark.parametrize("protocol", FIRMWARES)
def test_five_minutes_of_faults_are_announced_and_raise_no_high_alarm(protocol):
    night = watch_night(ecg_model(), protocol, hours=300 / 3600, seed=1)
    assert {fault.name for fault in night.faults} == set(SECONDS)
    assert night.outages()
    assert night.unannounced() == night.uncleared() == []
    assert not night.causes_of("vf", "asystole")
    assert night.vf_delay() < 10


@pytest.mark.skipif(platform.machine() != "x86_64", reason="BrainFlow's wheel is for x86-64")
def test_brainflow_streams_the_right_microvolts_from_the_simulated_cyton(tmp_path):
    from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams

    millivolts = np.random.default_rng(0).uniform(-150, 150, (5000, 8))
    channels = tuple(Channel(f"lead {index}", "mV") for index in range(8))
    port, settings = PtyPort(tmp_path / "port"), BrainFlowInputParams()
    settings.serial_port = port.source
    BoardShim.disable_board_logger()
    client = BoardShim(BoardIds.CYTON_BOARD, settings)
    with replaying(firmware(millivolts, "cyton", speed=1, channels=channels), port):
        client.prepare_session()
        try:
            client.start_stream()
            deadline = time.monotonic() + 20
            while client.get_board_data_count() < 300 and time.monotonic() < deadline:
                time.sleep(0.05)
            rows = client.get_board_data()[:, :300]
        finally:
            client.release_session()
    assert rows[0].tolist() == [count % 256 for count in range(300)]
    assert pytest.approx(millivolts[:300] * 1000, abs=0.012) == rows[1:9].T
