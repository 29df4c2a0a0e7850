"""What a baseline supports, in plain words."""

import math
from collections.abc import Iterator
from typing import Any

from phasewatch.arrays import restored
from phasewatch.training.calibration import Outcome
from phasewatch_edge.durations import duration

# A channel is said to wander if its limits were widened by this factor.
_WANDERING = 2.0
_MOST_LIMITS = 12


def verdict(content: dict[str, Any], outcome: Outcome, *, has_warnings: bool) -> list[str]:
    opening = "Usable, but mind the warning." if has_warnings else "Ready to watch."
    return [f"{opening} {_sensitivity(outcome)}", *_limits(content), *_drift(content)]


def _sensitivity(outcome: Outcome) -> str:
    if outcome.aim is None:
        return "These are the paper's thresholds: expect dozens of false alarms an hour."
    raised = f"{outcome.alarms or 'no'} false alarm{'s' * (outcome.alarms > 1)}"
    tried = f"Tried block by block on {duration(outcome.seconds)} of baseline, it gave {raised}"
    if outcome.is_counted:
        return f"{tried}; the aim was one in {duration(outcome.aim)}."
    return f"{tried}. It aims at one in {duration(outcome.aim)} of a signal like the baseline."


def _limits(content: dict[str, Any]) -> Iterator[str]:
    """The levels at which the linear model alarms, where there is one state to measure from."""
    channels, front = content["signal"]["channels"], content["front_end"]
    for entry, notes in zip(content["detectors"], content["training"]["detectors"], strict=True):
        chart = next((one for one in entry["charts"] if one["statistic"] == "level"), None)
        if chart is None or chart["keep"] or front["highpass"]:
            continue
        centres, sizes, spreads = (
            restored(entry["parameters"][name]) for name in ("centres", "sizes", "level_spreads")
        )
        reaches = (chart["low"] + chart["threshold"] * (chart["high"] - chart["low"])) * spreads
        wandering = [doubt >= _WANDERING for doubt in notes["doubts"]]
        shown = [
            at for at in range(len(channels)) if len(channels) <= _MOST_LIMITS or wandering[at]
        ]
        if shown and len(centres) == len(channels):
            yield "It alarms on a change of size or pattern, and when a level moves outside:"
            for at in shown[:_MOST_LIMITS]:
                middle = front["offsets"][at] + front["scales"][at] * centres[at]
                reach = front["scales"][at] * sizes[at] * reaches[at]
                digits = max(1 - math.floor(math.log10(reach)), 0)
                limits = f"{middle - reach:.{digits}f} to {middle + reach:.{digits}f}"
                note = "(wide, as it wandered in the baseline)" * wandering[at]
                words = f"{channels[at]['name']}:", limits, channels[at]["unit"], note
                yield "  " + " ".join(filter(None, words))


def _drift(content: dict[str, Any]) -> Iterator[str]:
    front, tracker = content["front_end"], content["drift"][0]
    if tracker["pace"] and not front["highpass"]:
        memory = duration(tracker["period"] / tracker["pace"] / front["rate"])
        yield (
            f"A drift that takes much longer than {memory} is followed, and raises nothing. "
            "To alarm on it, add --set changed.drift=0."
        )
