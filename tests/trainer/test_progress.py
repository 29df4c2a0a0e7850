import pty
import sys
import termios
import time

import pytest

from phasewatch.progress import progress_bar


@pytest.mark.parametrize(("total", "shown"), [(None, b"Waiting: 00:01"), (3, b"0/3 [00:01")])
def test_a_terminal_sees_time_pass_before_the_first_step_ends(total, shown, monkeypatch):
    master, slave = pty.openpty()
    termios.tcsetwinsize(slave, (24, 80))
    with open(slave, "w") as terminal, open(master, "rb", buffering=0) as screen:
        monkeypatch.setattr(sys, "stderr", terminal)
        with progress_bar("Waiting", total):
            seen = b""
            while shown not in seen and b"00:05" not in seen:
                seen += screen.read(4096)
    assert shown in seen


def test_a_pipe_gets_no_bar(capsys):
    with progress_bar("Waiting"):
        time.sleep(0.7)
    assert capsys.readouterr() == ("", "")
