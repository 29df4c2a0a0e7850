"""A day of link faults on a simulated clock, through the real reader, decoders and kernel."""

import argparse
import logging
import math
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path

from benchmarks.usage import held_kilobytes
from phasewatch_edge.bedside.bed import Bed
from phasewatch_edge.channels import Channel
from phasewatch_edge.engine.model import Model, load_model
from phasewatch_edge.errors import UnavailableError
from phasewatch_edge.events import Alarm, Event
from phasewatch_edge.link.pipeline import Options
from phasewatch_edge.link.reader import Reader
from phasewatch_edge.link.sources.base import READ_SECONDS, Source
from phasewatch_edge.link.wire import DECODERS
from phasewatch_sim.encoding import Floats
from phasewatch_sim.faults import SECONDS, Fault, schedule
from phasewatch_sim.firmware import FIRMWARES, Firmware, Playback
from phasewatch_sim.patient import synthetic_ecg
from phasewatch_sim.session import Session

_RATE = 250.0
_BLOCK_SECONDS = 300
# The last block has no faults, and ends in fibrillation.
_CALM_SECONDS, _VF_SECONDS = 60, 30
_OUTAGES = ("burst", "stall", "lead-off", "reboot", "unplug")
_BLIND = ("no_data", "lead_off")
# The alarm is due at 3 s, and the loop looks every 0.1 s at packets that are 0.04 s apart.
_LONG_SECONDS = 3.2
# The next fault comes no sooner.
_RECOVERY_SECONDS = 15.0


class SimulatedLink(Source):
    """A source with a board behind it. Its clock moves only when the reader waits."""

    name = "the simulated link"
    opens_midway = True

    def __init__(self, firmware: Firmware, faults: list[Fault]) -> None:
        self.now = 0.0
        self.is_over = False
        self._commands = self._arrived = b""
        self._is_plugged = True
        self.session = Session(firmware, self._take_commands, faults)
        self._packets = iter(self.session)
        self._next = next(self._packets)

    def sleep(self, seconds: float) -> None:
        self.now += seconds
        while not self.is_over and self._next.due <= self.now:
            self._arrived += self._next.data
            self._is_plugged = self._next.plugged
            following = next(self._packets, None)
            self._next, self.is_over = following or self._next, following is None

    def open(self) -> None:
        if not self._is_plugged:
            raise UnavailableError("it is unplugged")
        self._arrived = b""

    def read(self) -> bytes:
        if not self._arrived:
            self.sleep(READ_SECONDS)
        if not self._is_plugged:
            raise EOFError
        data, self._arrived = self._arrived[:16384], self._arrived[16384:]
        return data

    def write(self, data: bytes) -> None:
        self._commands += data

    def close(self) -> None:
        self._commands = b""

    def _take_commands(self) -> bytes:
        commands, self._commands = self._commands, b""
        return commands


@dataclass
class Night:
    """Times are seconds of the patient's signal."""

    faults: list[Fault]
    onset: float
    spans: dict[str, list[list[float]]] = field(default_factory=dict)
    kilobytes: list[int] = field(default_factory=list)

    def note(self, alarm: Alarm, seconds: float) -> None:
        spans = self.spans.setdefault(alarm.condition, [])
        if alarm.state == "raised":
            spans.append([seconds, math.inf])
        else:
            spans[-1][1] = seconds

    def of(self, *conditions: str) -> list[list[float]]:
        return [span for condition in conditions for span in self.spans.get(condition, [])]

    def outages(self) -> list[Fault]:
        return [f for f in self.faults if f.name in _OUTAGES and f.end - f.start > _LONG_SECONDS]

    def during(self, fault: Fault, *conditions: str) -> list[list[float]]:
        return [s for s in self.of(*conditions) if s[0] <= fault.end + 0.2 and s[1] > fault.start]

    def unannounced(self) -> list[Fault]:
        return [fault for fault in self.outages() if not self.during(fault, *_BLIND)]

    def uncleared(self) -> list[Fault]:
        return [
            fault
            for fault in self.outages()
            if any(end > fault.end + _RECOVERY_SECONDS for _, end in self.during(fault, *_BLIND))
        ]

    def causes_of(self, *conditions: str) -> Counter[str]:
        """For each alarm before the fibrillation, the latest fault to have begun."""
        return Counter(
            next((f.name for f in reversed(self.faults) if f.start <= start), "none")
            for start, _ in self.of(*conditions)
            if start < self.onset
        )

    def vf_delay(self) -> float:
        return min(
            (s[0] - self.onset for s in self.of("vf") if s[0] >= self.onset), default=math.inf
        )


def patient(blocks: int) -> Callable[[], Iterator[Floats]]:
    # Ten different stretches in turn, since drawing a whole day would take most of the run.
    normal = [synthetic_ecg(seconds=_BLOCK_SECONDS, seed=seed) for seed in range(min(blocks, 10))]
    last = synthetic_ecg(seconds=_CALM_SECONDS + _VF_SECONDS, fibrillation_at=_CALM_SECONDS)

    def play() -> Iterator[Floats]:
        for block in range(blocks):
            yield normal[block % len(normal)].reshape(-1, 1).round(3)
        yield last.reshape(-1, 1).round(3)

    return play


def watch_night(model: Model, protocol: str, hours: float, seed: int) -> Night:
    blocks = math.ceil(hours * 3600 / _BLOCK_SECONDS)
    span = blocks * _BLOCK_SECONDS
    faults = list(takewhile(lambda fault: fault.end < span, schedule(list(SECONDS), seed)))
    night = Night(faults, onset=span + _CALM_SECONDS)
    playback = Playback(_RATE, (Channel("ECG", "mV"),), patient(blocks))
    link = SimulatedLink(FIRMWARES[protocol](playback), faults)

    def report(event: Event) -> None:
        if isinstance(event, Alarm):
            night.note(event, link.session.seconds)

    def on_turn() -> None:
        bed.turn()
        if link.now >= span / 10 * (len(night.kilobytes) + 1):
            night.kilobytes.append(held_kilobytes())
        if link.is_over:
            reader.stop()

    def clock() -> float:
        return link.now

    bed = Bed(model, report, Options(_RATE if protocol == "text" else None, [0]), clock=clock)
    decoder = DECODERS[protocol.partition(":")[0]]()
    reader = Reader(
        link, decoder, bed.pipeline.timing, on_turn=on_turn, clock=clock, sleep=link.sleep
    )
    reader.run()
    return night


def describe(night: Night) -> bool:
    """Print the findings, and say whether all is well."""
    outages, delay = night.outages(), night.vf_delay()
    unannounced, uncleared = night.unannounced(), night.uncleared()
    high = night.causes_of("vf", "asystole")
    clocks = [fault for fault in night.faults if fault.name == "clock"]
    noticed = sum(bool(night.during(fault, "rate_mismatch")) for fault in clocks)
    other = sum(
        count for name, count in night.causes_of("rate_mismatch").items() if name != "clock"
    )
    growth = night.kilobytes[-1] - night.kilobytes[0]
    print(f"  no crash in {len(night.faults)} faults")
    print(f"  memory: {growth:+d} KB from the first tenth to the end, this script's notes included")
    print(f"  outages over {_LONG_SECONDS} s: {len(outages)}")
    print(f"    not announced: {_tally(Counter(fault.name for fault in unannounced))}")
    print(f"    not cleared: {_tally(Counter(fault.name for fault in uncleared))}")
    print(f"  high alarms before the fibrillation: {_tally(high)}")
    print(f"  `changed` before the fibrillation: {_tally(night.causes_of('changed'))}")
    print(f"  clock errors announced: {noticed} of {len(clocks)}; other `rate_mismatch`: {other}")
    print(f"  VF after the faults: {f'caught in {delay:.1f} s' if delay < math.inf else 'MISSED'}")
    return not (unannounced or uncleared or high) and delay < math.inf and growth < 2048


def _tally(counts: Counter[str]) -> str:
    names = ", ".join(f"{name} {count}" for name, count in counts.most_common())
    return f"{counts.total()} ({names})" if counts else "0"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24, help="shared among the protocols")
    parser.add_argument("--protocol", action="append", choices=FIRMWARES, help="default: all")
    parser.add_argument("--model", help="default: models/ecg.msgpack")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    model = load_model(arguments.model or Path(__file__).parents[1] / "models/ecg.msgpack")
    # A protocol's plain name stands for one of its versions.
    protocols, results = (
        arguments.protocol or list({v: k for k, v in FIRMWARES.items()}.values()),
        [],
    )
    # Each gets about as many samples, so that the one at 1000 Hz does not take most of the run.
    weights = {name: 1 / getattr(FIRMWARES[name], "rate", _RATE) for name in protocols}
    for place, (protocol, weight) in enumerate(weights.items()):
        began = time.perf_counter()
        hours = arguments.hours * weight / sum(weights.values())
        night = watch_night(model, protocol, hours, arguments.seed + place)
        print(f"{protocol}: {night.onset / 3600:.2f} h in {time.perf_counter() - began:.0f} s")
        results.append(describe(night))
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
