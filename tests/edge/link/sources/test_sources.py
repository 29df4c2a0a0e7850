import errno
import os
from contextlib import closing

import pytest

from phasewatch_edge.errors import InputError, UnavailableError
from phasewatch_edge.link.sources import source_for
from phasewatch_sim.ports.pty import PtyPort


@pytest.mark.parametrize(
    "name", ["", "ftp://127.0.0.1:1", "tcp://127.0.0.1", "tcp://:1", "rfc2217://127.0.0.1:99999"]
)
def test_a_malformed_source_is_refused(name):
    with pytest.raises(InputError, match="HOST:PORT"):
        source_for(name)


def test_a_path_that_is_no_port_is_not_worth_waiting_for(tmp_path):
    (tmp_path / "ecg.csv").touch()
    for path in (tmp_path / "ecg.csv", tmp_path, os.devnull):
        with pytest.raises(InputError, match="not a serial port") as refusal:
            source_for(str(path)).open()
        assert not isinstance(refusal.value, UnavailableError)


def test_a_forbidden_port_names_the_group_to_join(tmp_path, monkeypatch):
    def forbid(*_):
        raise OSError(errno.EACCES, "Permission denied")

    with closing(PtyPort(tmp_path / "port")) as port, monkeypatch.context() as patch:
        # File permissions would not stop root, which tests often run as.
        patch.setattr(os, "open", forbid)
        with pytest.raises(InputError, match="dialout") as refusal:
            source_for(port.source).open()
    assert not isinstance(refusal.value, UnavailableError)


def test_two_monitors_cannot_share_out_the_bytes_of_one_port(tmp_path):
    with closing(PtyPort(tmp_path / "port")) as port, closing(source_for(port.source)) as first:
        first.open()
        with pytest.raises(UnavailableError, match="in use"):
            source_for(port.source).open()
