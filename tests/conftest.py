import os
import shutil
import signal
from pathlib import Path

import pytest

from phasewatch.cli import main
from tests.bedside import Board
from tests.broker import Broker

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def data():
    """Finds a public recording by its path under the data folder."""
    root = Path(os.environ.get("PHASEWATCH_DATA", SHARED / "data"))

    def find(relative):
        path = root / relative
        if path.exists() or path.with_name(path.name + ".hea").exists():
            return path
        reason = f"{relative} is not in the data folder; set PHASEWATCH_DATA"
        if os.environ.get("CI") == "true" and SHARED.exists():
            pytest.fail(reason)
        pytest.skip(reason)

    return find


@pytest.fixture(scope="session")
def program():
    """Finds a system program. CI installs them all, so there a missing one fails."""

    def find(name):
        if path := shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin"):
            return path
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{name} is not installed")
        return None

    return find


@pytest.fixture
def command(capsys):
    """Runs `phasewatch` in this process, and gives its status, output and errors."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def board(tmp_path):
    board = Board(tmp_path / "port")
    yield board
    board.close()


@pytest.fixture
def broker(program, tmp_path):
    broker = Broker(program("mosquitto"), tmp_path)
    yield broker
    broker.stop(signal.SIGKILL)
