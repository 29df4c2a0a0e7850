import signal
import time

import pytest

from tests.bedside import Board
from tests.broker import Broker


@pytest.fixture
def board(tmp_path):
    board = Board(tmp_path / "port")
    yield board
    board.close()


@pytest.fixture
def wall(monkeypatch):
    """Adding to `wall[0]` sets the time of day, and leaves the monotonic clock alone."""
    error, now = [0.0], time.time
    monkeypatch.setattr(time, "time", lambda: now() + error[0])
    return error


@pytest.fixture
def broker(program, tmp_path):
    broker = Broker(program("mosquitto"), tmp_path)
    yield broker
    broker.stop(signal.SIGKILL)
