"""Our default preset beside each detector alone and other projects', on protocols A and F.

Each rival's sensitivity is bisected to the most sensitive level that gives no more false alarms
than our default. Each peer then keeps its best feature stream. Both choices see the labels, which
favours the rivals. An alarm still on at the baseline's end counts as a raise here, so that one
which never ends cannot win. Run `make peers` first.
"""

import json
import math
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from joblib import Parallel, delayed

import phasewatch
from benchmarks import onset, segments
from benchmarks.datasets import vf_onsets
from benchmarks.peer_features import Feature, ecg_features, rolling_features
from benchmarks.segments import Case, changed
from phasewatch import Model, Recording
from phasewatch.evaluation.record import with_scaled_thresholds
from phasewatch.evaluation.scores import within
from phasewatch.scanning.episodes import Episode, merged
from phasewatch_edge import InputError
from phasewatch_edge.engine.state.change import NAMES

PEER_PYTHON = Path(__file__).resolve().parents[1] / ".venv-peers" / "bin" / "python"
WORKER = Path(__file__).with_name("peer_worker.py")
ON_SECONDS = 2.0  # How long a peer's detection counts as an alarm; samples in protocol F.
BISECTIONS = 8
# The range of each sensitivity parameter, most sensitive first.
SCALES = (1 / 64, 64.0)
PEERS = {
    "Focus": ("threshold", (1.0, 1e5)),
    "Focus, mean known": ("threshold", (1.0, 1e5)),
    "ADWIN": ("-ln delta", (0.01, 700.0)),
    "Page-Hinkley": ("threshold", (1.0, 1e4)),
}

Alarms = Sequence[Sequence[Episode]]  # One list for each case.


@dataclass(frozen=True)
class Tally:
    hits: tuple[int, ...]  # Compared in order: the later ones break ties.
    false_alarms: int
    line: str


@dataclass(frozen=True)
class Contest:
    name: str
    preset: str
    cases: Sequence[Case]
    features: Callable[[Case], dict[str, Feature]]
    count: Callable[[Sequence[Case], Alarms], Tally]

    def tally(self, alarms: Alarms) -> Tally:
        watched = [
            within(spans, [(case.baseline_end, math.inf)])
            for case, spans in zip(self.cases, alarms, strict=True)
        ]
        return self.count(self.cases, watched)


def contests() -> Iterator[Contest]:
    yield Contest("A", "ecg", list(_vf_cases()), ecg_features, _count_onsets)
    yield Contest("F", "generic", list(segments.cases()), rolling_features, _count_segments)


def _vf_cases() -> Iterator[Case]:
    for record, change in vf_onsets().items():
        whole = phasewatch.read(record)
        values = whole.values[: math.ceil((change + 11) * whole.rate)]
        recording = Recording.from_array(values, rate=whole.rate, channels=whole.channels)
        yield Case(record.name, recording, change / 2, change)


def _count_onsets(cases: Sequence[Case], alarms: Alarms) -> Tally:
    pairs = zip(cases, alarms, strict=True)
    results = [onset.judge(case.name, spans, case.change) for case, spans in pairs]
    delays = [result.delay for result in results if result.delay is not None]
    hits = (len(delays), sum(delay <= 5 for delay in delays))
    false_alarms = sum(result.false_alarms for result in results)
    return Tally(hits, false_alarms, onset.summary(results).partition("; missed:")[0])


def _count_segments(cases: Sequence[Case], alarms: Alarms) -> Tally:
    results = list(map(segments.judge, cases, alarms))
    hits = (sum(result.delay is not None for result in results),)
    false_alarms = sum(result.early for result in results)
    return Tally(hits, false_alarms, segments.summary(results).partition("; early:")[0])


def sweep(
    run: Callable[[float], Tally], levels: tuple[float, float], allowed: int
) -> tuple[float, Tally]:
    """The lowest level found within `allowed` false alarms, or else the highest of all."""
    (low, high), kept = levels, None
    for _ in range(BISECTIONS):
        middle = math.sqrt(low * high)
        tally = run(middle)
        if tally.false_alarms <= allowed:
            high, kept = middle, tally
        else:
            low = middle
    return high, kept or run(high)


def _train(contest: Contest, case: Case, detectors: Sequence[str] | None) -> Model | None:
    span = (0, case.baseline_end)
    try:
        return phasewatch.train(
            case.recording, preset=contest.preset, baseline=span, detectors=detectors
        )
    except InputError:
        return None


def _run_ours(contest: Contest, models: Sequence[Model | None], scale: float) -> Tally:
    tally = contest.tally(
        [
            [] if model is None else changed(with_scaled_thresholds(model, scale), case.recording)
            for case, model in zip(contest.cases, models, strict=True)
        ]
    )
    refused = sum(model is None for model in models)
    note = f"; {refused} baselines refused, counted as misses" if refused else ""
    return Tally(tally.hits, tally.false_alarms, tally.line + note)


def default(contest: Contest) -> Tally:
    return _run_ours(contest, [_train(contest, case, None) for case in contest.cases], 1.0)


def alone(contest: Contest, detector: str, allowed: int) -> tuple[str, str]:
    models = [_train(contest, case, [detector]) for case in contest.cases]
    scale, tally = sweep(partial(_run_ours, contest, models), SCALES, allowed)
    return f"{contest.name}, {detector} alone", _row(tally, f"thresholds × {scale:.3g}", allowed)


def peer(contest: Contest, name: str, allowed: int) -> tuple[str, str]:
    parameter, levels = PEERS[name]
    features = [contest.features(case) for case in contest.cases]
    pipe, swept = subprocess.PIPE, {}
    with subprocess.Popen([PEER_PYTHON, "-I", WORKER], stdin=pipe, stdout=pipe, text=True) as child:
        for kind in features[0]:
            run = partial(_run_peer, contest, child, name, [each[kind] for each in features])
            swept[kind] = sweep(run, levels, allowed)

    def merit(kind: str) -> tuple[int, ...]:
        tally = swept[kind][1]
        return -max(tally.false_alarms, allowed), *tally.hits, -tally.false_alarms

    best = max(swept, key=merit)
    level, tally = swept[best]
    return f"{contest.name}, {name}", _row(tally, f"{best}, {parameter} {level:.3g}", allowed)


def _run_peer(
    contest: Contest,
    child: "subprocess.Popen[str]",
    name: str,
    streams: Sequence[Feature],
    level: float,
) -> Tally:
    request = {"peer": name, "level": level, "streams": [one.values.tolist() for one in streams]}
    print(json.dumps(request), file=child.stdin, flush=True)
    if not (answer := child.stdout and child.stdout.readline()):
        sys.exit(f"{name} stopped; delete .venv-peers and run `make peers`")
    return contest.tally(
        [
            merged((on, on + ON_SECONDS) for on in one.seconds[found] if on >= case.baseline_end)
            for case, one, found in zip(contest.cases, streams, json.loads(answer), strict=True)
        ]
    )


def _row(tally: Tally, setting: str, allowed: int) -> str:
    excess = "; no level was as quiet as the default" if tally.false_alarms > allowed else ""
    return f"{tally.line}; {setting}{excess}"


def protocols() -> Iterator[tuple[str, str]]:
    if not PEER_PYTHON.exists():
        sys.exit("the peers are not installed; run `make peers`")
    for contest in contests():
        ours = default(contest)
        yield f"{contest.name}, default {contest.preset} preset", ours.line
        jobs = [delayed(alone)(contest, name, ours.false_alarms) for name in NAMES]
        jobs += [delayed(peer)(contest, name, ours.false_alarms) for name in PEERS]
        yield from Parallel(n_jobs=-1, return_as="generator")(jobs)


if __name__ == "__main__":
    for label, result in protocols():
        print(f"{label}: {result}", flush=True)
