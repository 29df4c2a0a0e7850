"""A week at the bedside on a simulated clock: link faults, relearning, and the whole log."""

import argparse
import itertools
import logging
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np
from scipy.signal import hilbert

import phasewatch
from benchmarks.faults import SimulatedLink
from benchmarks.usage import held_kilobytes, written_bytes
from phasewatch_edge import Alarm, Model
from phasewatch_edge.bedside.bed import Bed
from phasewatch_edge.bedside.log.chunks import files_in
from phasewatch_edge.bedside.log.reading import OLD_FILES, read_records
from phasewatch_edge.bedside.options import add_output_arguments, attach_outputs
from phasewatch_edge.channels import Channel
from phasewatch_edge.events import Relearning
from phasewatch_edge.link.pipeline import Options
from phasewatch_edge.link.reader import Reader
from phasewatch_edge.link.wire import DECODERS
from phasewatch_sim.encoding import Floats
from phasewatch_sim.faults import SECONDS, Fault, schedule
from phasewatch_sim.firmware import FIRMWARES, Playback
from phasewatch_sim.patient import synthetic_ecg

_RATE, _HOUR, _DAY = 250, 3600, 86400
_FIRST_MIDNIGHT = 20_000 * _DAY
_VF_SECONDS, _IN_TIME_SECONDS = 30, 10
_ROUND_SECONDS = 600  # A nurse acknowledges so often, and once an hour presses Relearn.
_LEADS = 23  # More than can be remembered, so old states must make room.
_MOST_GROWTH_KILOBYTES, _MOST_DISK_GROWTH = 1024, 0.02


class _Unhurried(Playback):
    """Half a second to a frame, or the week would take hours."""

    def pieces(self) -> Iterator[tuple[int, Floats]]:
        halves = (half for hour in self.blocks() for half in hour.reshape(-1, _RATE // 2, 1))
        return zip(itertools.count(0, _RATE // 2), halves)


def _patient(hours: int) -> Playback:
    """Each hour is seen through another lead, and ends in fibrillation."""
    hour = synthetic_ecg(seconds=_HOUR, fibrillation_at=_HOUR - _VF_SECONDS, seed=1)
    turning = hilbert(hour)

    def blocks() -> Iterator[Floats]:
        for index in range(hours):
            lead = turning * np.exp(2j * np.pi * 7 * index / _LEADS)
            yield lead.real.round(3).reshape(-1, 1)

    return _Unhurried(_RATE, (Channel("ECG", "mV"),), blocks)


def _faults(seconds: float) -> list[Fault]:
    """One in three minutes or so, but not while the heart fibrillates, which it would hide."""
    every = itertools.islice(schedule(list(SECONDS), 0), 0, None, 5)
    within = itertools.takewhile(lambda fault: fault.end < seconds, every)
    return [fault for fault in within if fault.start % _HOUR < _HOUR - 3 * _VF_SECONDS]


class Week:
    def __init__(self, model: Model, days: int, folder: Path) -> None:
        self.folder, self.faults = folder, _faults(days * _DAY)
        # An hour to spare, so that the simulator holds as much on the last day as on the first.
        board, self._length = FIRMWARES["framed"](_patient(24 * days + 1)), days
        self.link = link = SimulatedLink(board, self.faults)
        self.counts, self.caught = Counter[str](), set[int]()
        self.days: list[tuple[int, int]] = []  # Kilobytes of memory and of disk.
        self._written, self._recorded = written_bytes(), dict[str, int]()
        self._unconfirmed, self._rounds = Counter[tuple[str, str, int]](), 0
        self.bed = Bed(model, self._report, Options(relearn_after=120), clock=self.now)
        timing = self.bed.pipeline.timing
        self.reader = Reader(
            link, DECODERS["auto"](), timing, on_turn=self._turn, clock=self.now, sleep=link.sleep
        )

    def now(self) -> float:
        return self.link.now

    def run(self) -> None:
        parser = argparse.ArgumentParser()
        add_output_arguments(parser)
        options = parser.parse_args(["--log", str(self.folder)], argparse.Namespace(json=True))
        with mock.patch("time.time", self._time_of_day):
            attach_outputs(self.bed, options)
            self.reader.run()
            self.bed.close()

    def _time_of_day(self) -> float:
        return _FIRST_MIDNIGHT + self.link.now

    def _report(self, event: Alarm | Relearning) -> None:
        if not isinstance(event, Alarm):
            self.counts[f"relearning {event.state}"] += 1
            return
        self._unconfirmed[event.condition, event.state, event.sample] += 1
        self.counts["alarm events"] += 1
        if (event.condition, event.state) == ("vf", "raised"):
            hour, into = divmod(self.link.session.seconds + _VF_SECONDS, _HOUR)
            if into <= _IN_TIME_SECONDS:
                self.caught.add(int(hour))
            else:
                self.counts["other raises of vf"] += 1

    def _turn(self) -> None:
        self.bed.turn()
        if len(self.days) == self._length:
            self.reader.stop()
        elif self.link.session.seconds >= (self._rounds + 1) * _ROUND_SECONDS:
            self._rounds += 1
            self.bed.alarms.acknowledge()
            newest = files_in(str(self.folder))[-2:]
            self._recorded |= {path: Path(path).stat().st_size for path in newest}
            if self._rounds * _ROUND_SECONDS % _HOUR == _HOUR // 2:
                self.bed.runner.relearner.begin()
            if self._rounds * _ROUND_SECONDS % _DAY == 0:
                self._end_day()

    def _end_day(self) -> None:
        time.sleep(2)  # For the threads that write.
        for one in read_records(str(self.folder), range(OLD_FILES, -1, -1)):
            if one["event"] == "alarm":
                self._unconfirmed.pop((one["condition"], one["state"], one["sample"]), None)
        self.counts["alarm events not in the log"] += self._unconfirmed.total()
        self._unconfirmed.clear()
        disk = sum(path.stat().st_size for path in self.folder.rglob("*")) // 1024
        self.days.append((held_kilobytes(), disk))
        grown = self.days[-1][0] - self.days[0][0]
        written, recorded = written_bytes() - self._written, sum(self._recorded.values())
        print(
            f"Day {len(self.days)}: memory {grown:+d} KB from day 1, disk {disk} KB. "
            f"Written a day: {written / len(self.days) / 1e6:.0f} MB, "
            f"of which the recording {recorded / len(self.days) / 1e6:.0f}",
            flush=True,
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, choices=range(2, 100), default=7, metavar="N")
    days = parser.parse_args().days
    logging.disable(logging.WARNING)
    model = phasewatch.train(synthetic_ecg(seconds=300), rate=_RATE, preset="ecg")
    with tempfile.TemporaryDirectory() as folder:
        week = Week(model, days, Path(folder))
        week.run()
        kept = phasewatch.read(folder)
        hours = kept.samples / kept.rate / _HOUR
        megabytes = sum(Path(path).stat().st_size for path in files_in(folder)) / 1e6
    print(f"The recording holds {hours:.1f} hours in {megabytes:.1f} MB")
    print(f"{len(week.faults)} faults; VF caught in {len(week.caught)} of {24 * days} hours")
    print("; ".join(f"{name}: {count}" for name, count in sorted(week.counts.items())))
    memory, disk = zip(*week.days, strict=True)
    is_level = memory[-1] - memory[0] < _MOST_GROWTH_KILOBYTES and (
        disk[-1] / disk[-2] < 1 + _MOST_DISK_GROWTH
    )
    is_whole = len(week.caught) == 24 * days and not week.counts["alarm events not in the log"]
    return 0 if is_level and is_whole and hours >= 24 and megabytes <= 64 else 1


if __name__ == "__main__":
    sys.exit(main())
