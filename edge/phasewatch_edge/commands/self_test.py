"""Replays a bundle's stored signal, and compares the result with the workstation's."""

import math
import time
from array import array
from collections.abc import Iterator
from typing import Any

from phasewatch_edge.engine.model import Model
from phasewatch_edge.errors import InputError
from phasewatch_edge.monitor import Monitor

COUNTS_PER_UNIT = 1000
BLOCK = 500
CHANNEL_SHIFT = 37
# Processors' logarithms and exponentials may differ in the last bit.
_TOLERANCE = 1e-6


def outcome(model: Model, stored: dict[str, Any]) -> tuple[dict[str, Any], float]:
    """The alarms and scores that the stored signal gives, and the CPU seconds that they took."""
    monitor, alarms, spent = Monitor(model), [], 0.0
    scores: list[float] = []
    for block in blocks(stored):
        began = time.process_time()
        raised = monitor.push(block)
        spent += time.process_time() - began
        alarms += [[alarm.condition, alarm.state, alarm.sample] for alarm in raised]
        scores += (score for name, score in monitor.scores.items() if name != "changed")
    return {"alarms": alarms, "scores": scores}, spent


def check(model: Model, stored: dict[str, Any]) -> str:
    """A line that reports success. Raises InputError on a difference."""
    (found, spent), expected = outcome(model, stored), stored["expected"]
    same_scores = len(found["scores"]) == len(expected["scores"]) and all(
        math.isclose(one, other, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE)
        for one, other in zip(found["scores"], expected["scores"], strict=True)
    )
    if found["alarms"] != expected["alarms"] or not same_scores:
        raise InputError(
            "self-test FAILED: this device's result differs from the workstation's; "
            "do not use this bundle, and make it again"
        )
    seconds = len(stored["counts"]) / 2 / model.signal.rate
    return (
        f"Self-test passed: {len(found['alarms'])} alarm events and {len(found['scores'])} scores "
        f"on a synthetic signal match the workstation's, "
        f"{seconds / max(spent, 1e-9):,.0f} times faster than real time."
    )


def blocks(stored: dict[str, Any]) -> Iterator["array[float]"]:
    """Every channel plays the one stored series, shifted and on its own scale."""
    counts = array("h", stored["counts"])
    lanes = list(enumerate(zip(stored["offsets"], stored["scales"], strict=True)))
    for start in range(0, len(counts), BLOCK):
        yield array(
            "d",
            (
                offset + scale * counts[(at - lane * CHANNEL_SHIFT) % len(counts)] / COUNTS_PER_UNIT
                for at in range(start, min(start + BLOCK, len(counts)))
                for lane, (offset, scale) in lanes
            ),
        )
