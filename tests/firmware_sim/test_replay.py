import os
import time
from contextlib import closing, suppress

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from phasewatch_edge.errors import InputError
from phasewatch_edge.link.sources import source_for
from phasewatch_edge.link.sources.tcp import parse_address
from phasewatch_sim.ports.pty import PtyPort
from phasewatch_sim.ports.tcp import TcpPort
from phasewatch_sim.replay import replaying
from tests.streams import decode, firmware, table

VALUES = np.random.default_rng(0).normal(size=(20000, 1))


@pytest.fixture(params=["pty", "tcp"])
def port(request, tmp_path):
    return PtyPort(tmp_path / "port") if request.param == "pty" else TcpPort("127.0.0.1", 0)


def read_all(name, delay=0.0):
    data = b""
    with closing(source_for(name)) as source, suppress(EOFError):
        source.open()
        time.sleep(delay)
        while True:
            data += source.read()
    return data


@pytest.mark.parametrize("protocol", ["framed", "text"])
def test_a_reader_gets_every_sample(port, protocol):
    with replaying(firmware(VALUES, protocol), port):
        assert_array_equal(table(decode(read_all(port.source), midway=True)), VALUES)


@pytest.mark.parametrize("count", [50, 20000])
def test_nothing_is_lost_to_a_slow_reader(port, count):
    with replaying(firmware(VALUES[:count]), port):
        assert_array_equal(table(decode(read_all(port.source, delay=0.5))), VALUES[:count])


def test_no_sample_is_sent_before_its_time(port):
    start = time.monotonic()
    with replaying(firmware(VALUES[:501], speed=4), port):
        read_all(port.source)
    assert time.monotonic() - start >= 0.5


def test_the_next_reader_gets_the_stream_from_its_start(port):
    with replaying(firmware(VALUES[:1000], speed=10), port):
        with closing(source_for(port.source)) as first:
            first.open()
            while not first.read():
                pass
        time.sleep(0.3)
        assert_array_equal(table(decode(read_all(port.source))), VALUES[:1000])


def test_a_reader_that_sets_nothing_up_gets_the_bytes_unchanged(tmp_path):
    data = b""
    link = tmp_path / "port"
    with replaying(firmware(VALUES), PtyPort(link)), suppress(OSError):
        terminal = os.open(link, os.O_RDONLY | os.O_NOCTTY)
        with open(terminal, "rb", buffering=0) as reader:
            while chunk := reader.read(4096):
                data += chunk
    assert_array_equal(table(decode(data)), VALUES)


def test_a_stale_link_is_replaced_and_removed_at_the_end(tmp_path):
    link = tmp_path / "port"
    link.symlink_to(tmp_path / "gone")
    with closing(PtyPort(link)):
        assert link.is_char_device()
    assert not link.is_symlink()


def test_a_file_or_a_live_link_is_never_replaced(tmp_path):
    (tmp_path / "notes").write_text("keep")
    with closing(PtyPort(tmp_path / "port")):
        for name in ("notes", "port"):
            with pytest.raises(InputError, match="already exists"):
                PtyPort(tmp_path / name)
    assert (tmp_path / "notes").read_text() == "keep"


def test_a_tcp_port_in_use_is_refused():
    with closing(TcpPort("127.0.0.1", 0)) as first, pytest.raises(InputError, match="in use"):
        TcpPort(*parse_address(first.source))
