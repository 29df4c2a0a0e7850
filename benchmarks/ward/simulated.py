"""What very many beds cost the ward. One client sends for all of them what a real bed would."""

import json
import os
import statistics
import threading
import time
from array import array
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from benchmarks.usage import cpu_seconds, resident_kilobytes
from benchmarks.ward.stage import staged
from phasewatch_edge import load_model
from phasewatch_edge.bedside.bed import Bed
from phasewatch_edge.bedside.mqtt import payloads
from phasewatch_edge.bedside.web.scales import Scales
from phasewatch_edge.channels import Channel
from phasewatch_edge.link.pipeline import Options
from phasewatch_edge.link.wire.messages import Layout, Samples, Start
from phasewatch_sim.patient import synthetic_ecg

_SECONDS, _ALARMS = 30, 10
_TICK_SECONDS, _TICKS_A_HEARTBEAT, _TICKS_A_TRACE = 0.1, 20, 4
_IN_TIME_SECONDS = 2.0

_Payloads = dict[str, str]


def _moments(onset: float) -> list[_Payloads]:
    """Those of a real bed, at each trace of its last four seconds."""
    bed = Bed(load_model("ecg"), lambda _: None, Options(is_live=False), clock=time.perf_counter)
    values, found = synthetic_ecg(seconds=30, fibrillation_at=onset), []
    for message in (Start(), Layout((Channel("ECG", "mV"),), 250.0)):
        bed.pipeline.timing.take(message)
    for piece in values.reshape(-1, 100):
        bed.pipeline.timing.take(Samples(array("d", piece)))
        time.sleep(0.01)
        bed.turn()
        fields = {
            "state": payloads.state_of(bed.state(), "patient"),
            "heartbeat": payloads.heartbeat_of(bed.state(), bed),
            "trace": payloads.trace_of(bed, Scales(bed).scales()),
        }
        found.append({topic: json.dumps(one | {"run": "a"}) for topic, one in fields.items()})
    return found[-10:]


class _Beds:
    def __init__(self, port: int, count: int, *, has_traces: bool) -> None:
        self.raised_at, self.is_over = dict[str, float](), threading.Event()
        self._names = [f"Bed {number + 1}" for number in range(count)]
        self._rhythms, self._has_traces = [_moments(99), _moments(15)], has_traces
        self._client = Client(CallbackAPIVersion.VERSION2)
        self._client.connect("127.0.0.1", port)

    def fibrillate(self, number: int) -> None:
        self.raised_at[self._names[number]] = time.time()

    def run(self) -> None:
        told: dict[str, bool] = {}
        due, tick = time.monotonic(), 0
        while not self.is_over.wait((due := due + _TICK_SECONDS) - time.monotonic()):
            tick += 1
            for turn, name in enumerate(self._names, tick):
                is_vf = name in self.raised_at
                is_news, told[name] = told.get(name) != is_vf, is_vf
                topics = ["state"] * is_news
                topics += ["heartbeat"] * (is_news or not turn % _TICKS_A_HEARTBEAT)
                topics += ["trace"] * (self._has_traces and not turn % _TICKS_A_TRACE)
                for topic in topics:
                    payload = self._rhythms[is_vf][turn // _TICKS_A_TRACE % 10][topic]
                    self._client.publish(f"phasewatch/{name}/{topic}", payload, 0, topic == "state")
            self._client.loop(0)


def _browser_seconds() -> float:
    def below(process: int) -> list[int]:
        lists = Path(f"/proc/{process}/task").glob("*/children")
        children = [int(one) for path in lists for one in path.read_text().split()]
        return [*children, *(one for child in children for one in below(child))]

    names = {one: Path(f"/proc/{one}/comm").read_text() for one in below(os.getpid())}
    return sum(cpu_seconds(one) for one, name in names.items() if name.startswith("chrom"))


def measure(count: int, *, has_traces: bool) -> bool:
    with staged() as stage:
        beds = _Beds(stage.broker.port, count, has_traces=has_traces)
        threading.Thread(target=beds.run, daemon=True).start()
        stage.await_calm(count)
        before = cpu_seconds(stage.server), _browser_seconds()
        time.sleep(_SECONDS)
        server = 100 * (cpu_seconds(stage.server) - before[0]) / _SECONDS
        browser = 100 * (_browser_seconds() - before[1]) / _SECONDS
        for number in range(_ALARMS):
            beds.fibrillate(count - 1 - number * count // _ALARMS)
            time.sleep(1.13)
        time.sleep(2 * _IN_TIME_SECONDS)
        shown_at, megabytes = stage.shown_at(), resident_kilobytes(stage.server, peak=True) / 1024
        beds.is_over.set()
    delays = [shown_at.get(name, float("inf")) - at for name, at in beds.raised_at.items()]
    print(
        f"{count} simulated beds, {'with' if has_traces else 'no'} traces: `ward` takes "
        f"{server:.0f} % of a core and {megabytes:.0f} MB, Chromium {browser:.0f} %; "
        f"VF is shown after {statistics.median(delays):.2f} s, at most {max(delays):.2f}"
    )
    return max(delays) < _IN_TIME_SECONDS
