"""A desk and its page with no source, and a real monitor on a real pty."""

import os
import pty
import threading
import time
import tty
from contextlib import contextmanager

from phasewatch_edge.bedside.desk import Desk
from phasewatch_edge.bedside.trends import Ring
from phasewatch_edge.bedside.web.page import Page
from phasewatch_edge.commands import run
from phasewatch_edge.commands.cli_helpers import Parser
from phasewatch_edge.commands.station import Station
from phasewatch_edge.link.feed import Feed
from tests.processes import as_text


def new_desk(model, rate=None):
    return Desk(Feed(model, lambda _: None, rate=rate))


def serve(desk, address="0"):
    desk.outputs.append(Page(desk, address, Ring()))
    return desk.outputs[-1].url


class Board:
    """Writes lines of numbers to a pty, at the pace of the clock."""

    def __init__(self, path):
        self.path, self._playing = path, None
        self._end, other = pty.openpty()
        tty.setraw(other)
        os.set_blocking(self._end, False)
        os.symlink(os.ttyname(other), path)
        self._other = other

    def play(self, values, rate, *, speed=1, stated=False):
        """It goes on until the next call. With `stated`, a comment gives the rate and speed."""
        self.stop()
        done = threading.Event()
        comment = f"# rate: {rate} Hz, speed: {speed}\n".encode() * stated

        def write():
            began, sent, left = time.monotonic(), 0, b"\n"
            while not done.wait(0.01) and (sent < len(values) or left):
                due = min(int((time.monotonic() - began) * rate * speed), len(values))
                left, sent = left + comment + as_text(values[sent:due]), due
                try:
                    left = left[os.write(self._end, left) :]
                except BlockingIOError:
                    continue

        self._playing = done, threading.Thread(target=write)
        self._playing[1].start()

    def stop(self):
        if self._playing:
            self._playing[0].set()
            self._playing[1].join()

    def close(self):
        self.stop()
        os.close(self._end)
        os.close(self._other)


@contextmanager
def watching(*options):
    """`phasewatch run` on a thread. Adding to `station.skipped` winds the desk's clock on."""
    parser = Parser(prog="run")
    run.add_arguments(parser)
    station = None

    def clock():
        return time.monotonic() + getattr(station, "skipped", 0)

    station = Station(parser.parse_args([str(one) for one in options]), clock)
    station.skipped = 0
    station.page = next((one for one in station.desk.outputs if isinstance(one, Page)), None)
    thread = threading.Thread(target=station.run)
    thread.start()
    try:
        yield station
    finally:
        station.stop()
        thread.join()
