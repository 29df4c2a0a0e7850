"""A bed and its page with no source, and a real monitor on a real pty."""

import os
import pty
import threading
import time
import tty
from argparse import Namespace
from contextlib import contextmanager

from phasewatch_edge.bedside.bed import Bed
from phasewatch_edge.bedside.log.trends import Ring
from phasewatch_edge.bedside.options import add_output_arguments, attach_outputs
from phasewatch_edge.bedside.web.page import Page
from phasewatch_edge.commands import run
from phasewatch_edge.commands.cli_helpers import Parser
from phasewatch_edge.commands.station import Station
from phasewatch_edge.link.messages import Finding
from phasewatch_edge.link.pipeline import Options
from phasewatch_edge.link.wire.messages import Gap, Samples
from tests.processes import as_text, events_in


class BareBed(Bed):
    """Takes alarms and samples as though its kernel had sent them."""

    def take_event(self, alarm):
        self.take(Finding("kernel", alarm))

    def take_samples(self, values):
        self.take(Gap(values) if isinstance(values, int) else Samples(values))


def new_bed(model, rate=None):
    return BareBed(model, lambda _: None, Options(rate))


def attach(bed, *options):
    parser = Parser(prog="run")
    add_output_arguments(parser)
    attach_outputs(
        bed, parser.parse_args(list(map(str, options)), Namespace(json=True, mqtt_ca=None))
    )


def serve(bed, address="0"):
    bed.outputs.append(Page(bed, address, Ring(), [], None))
    return bed.outputs[-1].url


def logged(folder, **wanted):
    """The log's records that have these fields."""
    records = events_in((folder / "alarms.jsonl").read_text().rpartition("\n")[0])
    return [one for one in records if one["event"] != "log" and wanted.items() <= one.items()]


class Board:
    """Writes lines of numbers to a pty, at the pace of the clock."""

    def __init__(self, path):
        self.path, self._playing, self.sent = path, None, 0
        self._end, other = pty.openpty()
        tty.setraw(other)
        os.set_blocking(self._end, False)
        os.symlink(os.ttyname(other), path)
        self._other = other

    def play(self, values, rate, *, speed=1, stated=False, names=None):
        """It goes on until the next call. With `stated`, a comment gives the rate and speed."""
        self.stop()
        done = threading.Event()
        comment = f"# rate: {rate} Hz, speed: {speed}\n".encode() * stated

        def text_of(rows):
            if not names:
                return as_text(rows)
            lines = (" ".join(map("{}:{:.4f}".format, names, row)) for row in rows.tolist())
            return "".join(f"{line}\n" for line in lines).encode()

        def write():
            began, self.sent, left = time.monotonic(), 0, b"\n"
            while not done.wait(0.01) and (self.sent < len(values) or left):
                due = min(int((time.monotonic() - began) * rate * speed), len(values))
                left, self.sent = left + comment + text_of(values[self.sent : due]), due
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
    """`phasewatch run` on a thread. Adding to `station.skipped` winds its alarms' clock on."""
    parser = Parser(prog="run")
    run.add_arguments(parser)
    station = Station(parser.parse_args([str(one) for one in options]))
    station.skipped, station.bed.clock.ticks = 0, lambda: time.monotonic() + station.skipped
    station.page = next((one for one in station.bed.outputs if isinstance(one, Page)), None)
    thread = threading.Thread(target=station.run)
    thread.start()
    try:
        yield station
    finally:
        station.stop()
        thread.join()
