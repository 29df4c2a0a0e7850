"""Runs other projects' detectors, in the environment that `make peers` makes.

Each line of input is JSON: {"peer": NAME, "level": NUMBER, "streams": [[VALUE, ...], ...]}.
The answer is one line that lists, for each stream, the indices at which a change was detected.
A higher level is less sensitive. Streams have mean 0 and deviation 1 on their baseline.
"""

import json
import math
import sys
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from typing import Any

Stream = list[float]


def _river(detector: Any, stream: Stream) -> Iterator[int]:
    for index, value in enumerate(stream):
        detector.update(value)
        if detector.drift_detected:
            yield index


def adwin(stream: Stream, level: float) -> Iterator[int]:
    # By default it looks only at every 32nd value, which would make it late.
    detector = import_module("river.drift").ADWIN(
        delta=math.exp(-level), clock=1, min_window_length=2
    )
    return _river(detector, stream)


def page_hinkley(stream: Stream, level: float) -> Iterator[int]:
    # The usual allowance of half a deviation, and a short blind time after each detection.
    detector = import_module("river.drift").PageHinkley(threshold=level, delta=0.5, min_instances=5)
    return _river(detector, stream)


def focus(stream: Stream, level: float, mean: float | None = None) -> Iterator[int]:
    package = import_module("changepoint_online")
    detector = package.Focus(package.Gaussian(loc=mean))
    for index, value in enumerate(stream):
        detector.update(value)
        if detector.statistic() >= level:
            yield index
            detector = package.Focus(package.Gaussian(loc=mean))


PEERS: dict[str, Callable[[Stream, float], Iterator[int]]] = {
    "ADWIN": adwin,
    "Page-Hinkley": page_hinkley,
    "Focus": focus,
    "Focus, mean known": partial(focus, mean=0.0),
}

if __name__ == "__main__":
    for line in sys.stdin:
        request = json.loads(line)
        detect = PEERS[request["peer"]]
        found = [list(detect(stream, request["level"])) for stream in request["streams"]]
        print(json.dumps(found), flush=True)
