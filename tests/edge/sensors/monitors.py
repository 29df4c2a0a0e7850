"""A running monitor, and what it has said so far."""

import contextlib
from pathlib import Path

from tests.processes import events_in, running, wait_until


class Monitor:
    def __init__(self, process, folder):
        self.process, self.folder = process, folder

    def states(self, condition):
        events = events_in((self.folder / "events").read_text().rpartition("\n")[0])
        return [one["state"] for one in events if one.get("condition") == condition]

    def is_on(self, condition):
        return self.states(condition)[-1:] == ["raised"]

    def errors(self):
        return (self.folder / "errors").read_text()

    def says(self, text):
        return wait_until(lambda: text in self.errors())

    def child(self):
        lists = Path(f"/proc/{self.process.pid}/task").glob("*/children")
        (number,) = (int(one) for path in lists for one in path.read_text().split())
        return number


@contextlib.contextmanager
def monitoring(folder, *command):
    with (
        (folder / "events").open("w") as events,
        (folder / "errors").open("w") as errors,
        running(*command, "--json", stdout=events, stderr=errors) as process,
    ):
        yield Monitor(process, folder)


def has_ended(number):
    try:
        return ") Z " in Path(f"/proc/{number}/stat").read_text()
    except OSError:
        return True
