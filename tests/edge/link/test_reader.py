import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress

import numpy as np
import pytest

from phasewatch_edge.errors import InputError
from phasewatch_edge.events import Summary
from phasewatch_edge.link.sources import opener, source_for
from phasewatch_sim.ports.pty import PtyPort
from phasewatch_sim.ports.tcp import TcpPort
from phasewatch_sim.replay import replay, replaying
from tests.edge.link.rig import Watcher
from tests.processes import as_text, wait_until
from tests.signals import ECG, SIGNAL, ecg_model, outages, scanned, states
from tests.streams import firmware, wire


def watch_once(name):
    return Watcher(source_for(name), once=True).run()


@contextmanager
def watching(name):
    reader = Watcher(source_for(name))
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(reader.run)
        try:
            yield reader.events
        finally:
            reader.stop()
        running.result()


@pytest.mark.parametrize("protocol", ["framed", "text"])
@pytest.mark.parametrize("transport", ["pty", "tcp"])
def test_a_replay_gives_the_events_of_a_scan(transport, protocol, tmp_path):
    values = SIGNAL.copy()
    values[1000:2000] = np.nan
    expected = scanned(values)
    assert {alarm.condition for alarm in expected} >= {"no_data", "changed"}
    port = PtyPort(tmp_path / "port") if transport == "pty" else TcpPort("127.0.0.1", 0)
    with replaying(firmware(values, protocol), port):
        assert watch_once(port.source) == [*expected, Summary(7500, 1000)]


def test_an_absent_port_is_no_data_until_it_appears_and_again_when_it_is_unplugged(
    tmp_path, caplog
):
    link = tmp_path / "port"
    with watching(str(link)) as events:
        wait_until(lambda: events)
        time.sleep(0.6)
        assert caplog.text.count("does not exist") == 1
        for changes in (3, 5):
            with closing(PtyPort(link)) as port:
                replay(firmware(SIGNAL[:1000], "text"), port)
            wait_until(lambda changes=changes: len(outages(events)) == changes)
    assert [state for state, _ in outages(events)] == ["raised", "cleared"] * 2 + ["raised"]
    assert events[-1].samples - events[-1].missing == 2000
    assert events[-1].missing > 0


def test_a_framed_stream_that_resumes_after_a_reconnection_keeps_its_numbering():
    parts = [packet.data for packet in firmware(SIGNAL[:3000]).packets()]
    with closing(TcpPort("127.0.0.1", 0)) as port, watching(port.source) as events:
        for share in (parts[:5], parts[9:]):
            port.wait_for_reader()
            port.write(b"".join(share))
        wait_until(lambda: len(outages(events)) == 3)
    assert events[-1] == Summary(3000, 1000)


def test_an_open_port_that_sends_noise_is_no_data_with_one_warning(tmp_path, caplog):
    with closing(PtyPort(tmp_path / "port")) as port, watching(port.source) as events:
        port.wait_for_reader()
        port.write(b"\x80\x1b[2J\xfe" * 50)
        wait_until(lambda: events)
        time.sleep(0.3)
    assert outages(events) == [("raised", 0)]
    (warning,) = [record.message for record in caplog.records if record.levelname == "WARNING"]
    assert r"\x80\x1b[2J" in warning
    assert "--baud" in warning


def test_a_framed_stream_cut_before_its_end_raises_no_data_before_the_summary():
    with closing(TcpPort("127.0.0.1", 0)) as port, ThreadPoolExecutor(1) as pool:
        running = pool.submit(watch_once, port.source)
        port.wait_for_reader()
        port.write(wire(SIGNAL[:1000])[:-5])
        port.drain()
    *alarms, summary = running.result()
    assert (outages(alarms), summary) == ([("raised", 999)], Summary(1000, 0))


def test_once_waits_for_a_replay_that_is_still_starting(tmp_path):
    ecg_model()
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(watch_once, str(tmp_path / "port"))
        time.sleep(0.5)
        with replaying(firmware(SIGNAL[:1000]), PtyPort(tmp_path / "port")):
            assert running.result() == [Summary(1000, 0)]


def test_once_gives_up_on_an_absent_port_or_a_refused_connection(tmp_path, monkeypatch):
    monkeypatch.setattr(opener, "_ONCE_WAIT_SECONDS", 0.1)
    with pytest.raises(InputError, match="does not exist"):
        watch_once(str(tmp_path / "port"))
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="refused"):
            watch_once(f"socket://127.0.0.1:{not_listening.getsockname()[1]}")


@pytest.mark.parametrize(
    ("protocol", "transport"), [("cyton", "pty"), ("chords", "pty"), ("bitalino", "tcp")]
)
def test_a_board_that_waits_is_started_and_its_fibrillation_caught(protocol, transport, tmp_path):
    port = PtyPort(tmp_path / "port") if transport == "pty" else TcpPort("127.0.0.1", 0)
    with replaying(firmware(SIGNAL, protocol, channels=ECG), port):
        events = Watcher(source_for(port.source), protocol, channels=[0], once=True).run()
    assert states(events, "vf") == ["raised"]
    assert events[-1].samples - events[-1].missing == (29997 if protocol == "bitalino" else 7500)


def test_a_board_can_call_in_and_replace_its_own_dead_connection():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = probe.getsockname()
    with watching(f"listen://127.0.0.1:{address[1]}") as events:
        wait_until(lambda: events)
        with socket.create_connection(address) as dead:
            dead.sendall(wire(SIGNAL[:500], "text"))
            with socket.create_connection(address) as second:
                second.sendall(wire(SIGNAL[:700], "text"))
            wait_until(lambda: len(outages(events)) == 5)
    assert events[-1].samples - events[-1].missing == 1200


def test_the_loop_turns_and_can_be_stopped_while_opening_hangs(tmp_path):
    source, release, turns = source_for(str(tmp_path / "port")), threading.Event(), []
    source.open = release.wait

    def on_turn():
        turns.append(None)
        if len(turns) == 3:
            reader.stop()

    reader = Watcher(source, on_turn=on_turn)
    events = reader.run()
    release.set()
    assert events == [Summary(0, 0)]


def test_a_source_that_outruns_the_reader_is_reported_as_a_backlog(caplog):
    now = 0.0

    def slow_turn():
        nonlocal now
        now += 0.5
        if "backlog" in caplog.text or now > 20:
            loop.stop()

    with socket.create_server(("127.0.0.1", 0)) as server:
        source = source_for(f"tcp://127.0.0.1:{server.getsockname()[1]}")
        source.read = lambda: as_text(SIGNAL[:500])
        loop = Watcher(source, on_turn=slow_turn, clock=lambda: now)
        loop.run()
    assert "backlog: the source sends faster" in caplog.text


def test_a_connection_that_stays_open_but_silent_is_dialled_again_ever_more_slowly():
    now, dialled_at = 0.0, []

    def on_turn():
        nonlocal now
        now += 3
        with suppress(BlockingIOError):
            calls.append(server.accept()[0])
            dialled_at.append(now)
            if len(calls) == 3:
                calls[-1].sendall(as_text(SIGNAL[:500]))
        if len(calls) == 4:
            reader.stop()

    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        calls = []
        source = source_for(f"tcp://127.0.0.1:{server.getsockname()[1]}")
        reader = Watcher(source, rate=250.0, on_turn=on_turn, clock=lambda: now)
        events = reader.run()
    for call in calls:
        call.close()
    first, second, after_samples = np.diff(dialled_at)
    assert 12 <= first <= after_samples < second
    assert events[-1].samples - events[-1].missing == 500
