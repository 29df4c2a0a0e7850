"""What a baseline supports, in plain words."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from phasewatch.arrays import Reals, restored
from phasewatch.training.blank_model import is_constant
from phasewatch.training.calibration import Outcome
from phasewatch_edge.durations import duration

# A channel is said to wander if its limits were widened by this factor.
_WANDERING = 2.0
_MOST_LIMITS = 12


def verdict(
    content: dict[str, Any],
    outcome: Outcome,
    frames: Reals,
    wild: Mapping[int, Reals],
    *,
    has_warnings: bool,
) -> list[str]:
    """`wild` holds the readings that were left out of each channel."""
    opening = "Usable, but mind the warning." if has_warnings else "Ready to watch."
    return [
        f"{opening} {_sensitivity(outcome)}",
        *_limits(content),
        *_duties(content),
        *_habits(content, frames, wild),
        *_drift(content),
    ]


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
        if chart is None or entry["name"] != "linear" or chart["keep"] or front["highpass"]:
            continue
        centres, sizes, spreads = (
            restored(entry["parameters"][name]) for name in ("centres", "sizes", "level_spreads")
        )
        reaches = (chart["low"] + chart["threshold"] * (chart["high"] - chart["low"])) * spreads
        wandering = [factor >= _WANDERING for factor in notes["doubts"]]
        shown = [at for at, wide in enumerate(wandering) if len(wandering) <= _MOST_LIMITS or wide]
        if shown and len(centres) == len(wandering):
            yield "It alarms on a change of size or pattern, and when a level moves outside:"
            for at in shown[:_MOST_LIMITS]:
                place = entry["channels"][at]
                middle = front["offsets"][place] + front["scales"][place] * centres[at]
                reach = front["scales"][place] * sizes[at] * reaches[at]
                digits = max(1 - math.floor(math.log10(reach)), 0)
                limits = f"{middle - reach:.{digits}f} to {middle + reach:.{digits}f}"
                is_counter = place in front.get("counters", ())
                pace = f"more in {duration(1 / front['rate'])}" * is_counter
                note = "(wide, as it wandered in the baseline)" * wandering[at]
                words = f"{channels[place]['name']}:", limits, channels[place]["unit"], pace, note
                yield "  " + " ".join(filter(None, words))


def _duties(content: dict[str, Any]) -> Iterator[str]:
    for entry, notes in zip(content["detectors"], content["training"]["detectors"], strict=True):
        if notes.get("on_off"):
            name = content["signal"]["channels"][entry["channels"][0]]["name"]
            yield f"{name} {notes['account']}."


def _habits(content: dict[str, Any], frames: Reals, wild: Mapping[int, Reals]) -> Iterator[str]:
    counters = content["front_end"].get("counters", ())
    constant = [at for at, one in enumerate(frames.T) if is_constant(one) and at not in counters]
    widths = content.get("tolerance", {}).get("most", [1])
    bursts = (
        f"Bursty, so brief alarms that keep recurring widen the limits up to {max(widths):g} times"
    )
    habits = {
        "Counters, watched by how fast they rise": counters,
        "Constant, and watched for any other value": constant,
        "A wild reading was left out of": [at for at in wild if len(wild[at]) == 1],
        "Wild readings were left out of, and will be let pass on": [
            at for at in wild if len(wild[at]) > 1
        ],
        f"{bursts} (changed.tolerance)": [at for at, most in enumerate(widths) if most > 1],
    }
    for habit, places in habits.items():
        names = [content["signal"]["channels"][at]["name"] for at in places]
        if names:
            more = f", and {len(names) - _MOST_LIMITS} more" * (len(names) > _MOST_LIMITS)
            yield f"{habit}: {', '.join(names[:_MOST_LIMITS])}{more}."


def _drift(content: dict[str, Any]) -> Iterator[str]:
    front, tracker = content["front_end"], max(content["drift"], key=lambda one: one["pace"])
    if tracker["pace"] and not front["highpass"]:
        memory = duration(tracker["period"] / tracker["pace"] / front["rate"])
        yield (
            f"It follows drift, about {memory} behind. A drift that gets too far ahead alarms, "
            "and a slower one can go unseen. To follow none, add --set changed.drift=0."
        )
