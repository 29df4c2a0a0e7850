import time

import pytest


@pytest.fixture
def wall(monkeypatch):
    """Adding to `wall[0]` sets the time of day, and leaves the monotonic clock alone."""
    error, now = [0.0], time.time
    monkeypatch.setattr(time, "time", lambda: now() + error[0])
    return error
