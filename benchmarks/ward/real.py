"""Real `run` processes, whose broker restarts in the thick of their alarms."""

import json
import statistics
import subprocess
import sys
import threading
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import phasewatch
from benchmarks.ward.stage import DESKTOP, PHONE, Stage, staged
from phasewatch_sim.patient import synthetic_ecg

_RATE, _PIECES_A_SECOND = 250, 10
# In seconds from when every bed is watched.
_FIRST_ONSET, _LAST_ONSET, _END = 1.0, 27.0, 40
_PICTURES, _BROKER_STOPS, _BROKER_STARTS = 8, 14, 19
_IN_TIME_SECONDS = 2.0


class _Bed:
    """Its patient is healthy until `begin`, and then fibrillates after `onset` seconds."""

    def __init__(self, stack: ExitStack, stage: Stage, number: int, onset: float) -> None:
        self.name, self.raises = f"Bed {number + 1}", list[tuple[str, float]]()
        healthy = synthetic_ecg(seconds=180, seed=number + 1)
        self._lines = [f"{value:.4f}\n".encode() for value in healthy]
        self._vf = [
            f"{value:.4f}\n".encode()
            for value in synthetic_ecg(seconds=60, fibrillation_at=0, seed=number + 1)
        ]
        self._onset = round(onset * _RATE)
        command = [sys.executable, "-m", "phasewatch", "run", str(stage.folder / "model"), "-"]
        command += ["--json", "--mqtt-trace", "--bed", self.name]
        command += ["--mqtt", f"mqtt://127.0.0.1:{stage.broker.port}"]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
        stack.callback(self._process.wait)
        stack.callback(self._process.kill)
        threading.Thread(target=self._listen, daemon=True).start()

    def begin(self) -> None:
        self._lines[self._onset :] = self._vf

    def feed(self) -> None:
        assert self._process.stdin
        self._process.stdin.write(b"".join(self._lines[: _RATE // _PIECES_A_SECOND]))
        self._process.stdin.flush()
        del self._lines[: _RATE // _PIECES_A_SECOND]

    def _listen(self) -> None:
        for event in map(json.loads, self._process.stdout or ()):
            if event.get("state") == "raised":
                self.raises.append((event["condition"], time.time()))


def _feed(beds: list[_Bed], is_over: threading.Event) -> None:
    due = time.monotonic()
    while not is_over.wait((due := due + 1 / _PIECES_A_SECOND) - time.monotonic()):
        for bed in beds:
            bed.feed()


def _save_pictures(stage: Stage, folder: Path, name: str) -> None:
    folder.mkdir(exist_ok=True)
    for size in (PHONE, DESKTOP):
        stage.resize(size)
        time.sleep(0.6)
        stage.page.screenshot(path=folder / f"{name}-{size[0]}.png", animations="disabled")


def measure(count: int, pictures: Path | None) -> bool:
    with staged() as stage, ExitStack() as stack:
        phasewatch.train(synthetic_ecg(seconds=120), rate=_RATE, preset="ecg").save(
            stage.folder / "model"
        )
        onsets = [_FIRST_ONSET + (_LAST_ONSET - _FIRST_ONSET) * at / count for at in range(count)]
        beds = [_Bed(stack, stage, *pair) for pair in enumerate(onsets)]
        feeder = threading.Thread(target=_feed, args=(beds, is_over := threading.Event()))
        feeder.start()
        stack.callback(feeder.join)
        stack.callback(is_over.set)
        stage.await_calm(count)
        for bed in beds:
            bed.begin()
        began = time.time()
        for second in range(_END):
            time.sleep(max(began + second - time.time(), 0))
            if second == _BROKER_STOPS:
                stage.broker.stop()
            elif second == _BROKER_STARTS:
                stage.broker.start()
            elif pictures and second in (_PICTURES, _BROKER_STOPS + 1):
                _save_pictures(stage, pictures, f"{count}-beds-at-{second}s")
        said = Counter((bed.name, one[0]) for bed in beds for one in list(bed.raises))
        time.sleep(_IN_TIME_SECONDS)
        history = stage.page.evaluate("fetch('state').then(reply => reply.json())")["history"]
        lost = said - Counter((one["bed"], one["condition"]) for one in history)
        is_drawn = stage.page.locator("#history li").count() == len(history)
        shown_at, back_at = stage.shown_at(), began + _BROKER_STARTS
    delays: dict[bool, list[float]] = {False: [], True: []}
    for bed in beds:
        raised_at = next(moment for condition, moment in bed.raises if condition == "vf")
        # A bed tries the broker once a second.
        is_away = began + _BROKER_STOPS - 0.5 < raised_at < back_at + 1
        since = max(raised_at, back_at) if is_away else raised_at
        delays[is_away].append(shown_at.get(bed.name, float("inf")) - since)
    print(f"{count} real beds, and the broker away for {_BROKER_STARTS - _BROKER_STOPS} s")
    print(f"Alarms: {said.total()} raised, {lost.total()} not on the page")
    for is_away, found in delays.items():
        if found:
            since_what = "the broker's return" if is_away else "the raise"
            middle, worst = statistics.median(found), max(found)
            print(
                f"VF on {len(found)} tiles, after {since_what}: {middle:.2f} s, at most {worst:.2f}"
            )
    is_prompt = max(delays[False]) < _IN_TIME_SECONDS and max(delays[True], default=0) < 10
    return is_drawn and is_prompt and not lost
