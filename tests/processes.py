"""Real `phasewatch` processes, and waiting for what they do."""

import contextlib
import json
import subprocess
import sys
import time

PHASEWATCH = [sys.executable, "-m", "phasewatch"]


@contextlib.contextmanager
def running(*command, **options):
    with subprocess.Popen([str(word) for word in command], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


def as_text(values):
    return "".join(f"{value}\n" for value in values.tolist()).encode()


def events_in(text):
    return [json.loads(line) for line in text.splitlines()]
