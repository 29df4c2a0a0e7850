"""What ordinary sensors do that would mislead a fit: count up, glitch, burst or idle."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.ndimage import binary_opening

from phasewatch.arrays import Flags, Reals
from phasewatch.dynamics.counters import is_counter
from phasewatch.rhythm import stuck_timeout
from phasewatch.training.baseline import Piece, columns
from phasewatch.training.blank_model import is_constant
from phasewatch_edge.engine.fields import LARGEST

# Wild readings are at most this share or this count, come at most so many in a row, and lie so
# many times further out than all the others.
_WILD_SHARE, _FEW_WILD, _LONGEST_WILD, _WILDNESS = 0.01, 5, 3, 4.0
_GLITCH_MARGIN = 1.5
# How far one wild reading moves each statistic of `range`.
_GLITCH_SIZES = {"level": 1, "move": 1, "bend": 2, "mode": 1}
_SHORTEST_REST = 8
# A channel is bursty if the highest peak among so many blocks is this far above the median one.
_BLOCKS, _BURSTINESS = 8, 1.8


def find_counters(pieces: Sequence[Piece]) -> list[int]:
    places = range(pieces[0].values.shape[1])
    return [at for at in places if is_counter(piece.values[:, at] for piece in pieces)]


def without_wild(
    pieces: Sequence[Piece], spared: Sequence[int]
) -> tuple[list[Piece], dict[int, Reals]]:
    """Also gives how far out each channel's wild readings lay."""
    values, wild = np.vstack([piece.values for piece in pieces]), {}
    for place, column in enumerate(values.T):
        offsets = np.abs(column - np.nanmedian(column))
        if place not in spared and (is_wild := _is_wild(np.nan_to_num(offsets))).any():
            wild[place], column[is_wild] = offsets[is_wild], np.nan
    parts = np.split(values, np.cumsum([len(piece.values) for piece in pieces]))
    return [replace(one, values=part) for one, part in zip(pieces, parts, strict=False)], wild


def _is_wild(offsets: Reals) -> Flags:
    few = min(max(_FEW_WILD, int(_WILD_SHARE * len(offsets))), len(offsets) // 16)
    is_far = offsets > _WILDNESS * np.partition(offsets, -few - 1)[-few - 1]
    if is_far.sum() > _FEW_WILD and not offsets[~is_far].any():
        return np.zeros(len(offsets), bool)  # They are all that the channel does.
    return np.asarray(is_far & ~binary_opening(is_far, np.ones(_LONGEST_WILD + 1)))


def allow_glitches(content: dict[str, Any], wild: dict[int, Reals]) -> None:
    """A sensor that has glitched twice will again. `range` is to let that pass, if it is brief."""
    for entry in content["detectors"]:
        place = entry["channels"][0]
        if entry["name"] == "range" and len(wild.get(place, ())) > 1:
            size = _GLITCH_MARGIN * np.sort(wild[place])[-2] / content["front_end"]["scales"][place]
            for limit in entry.get("limits", ()):
                moved = min(float(size) * _GLITCH_SIZES[limit["statistic"]], LARGEST)
                limit.setdefault("glitch", {"size": moved, "steps": _LONGEST_WILD + 2})


def allow_bursts(
    content: dict[str, Any],
    frames: Reals,
    wild: dict[int, Reals],
    most: float,
    memory: float,
    on_off: Sequence[int] = (),
) -> None:
    """`memory` is the steps over which a bursty channel's alarms are counted."""
    is_bursty = [place in wild or _is_bursty(one) for place, one in enumerate(frames.T)]
    is_bursty = [is_so and place not in on_off for place, is_so in enumerate(is_bursty)]
    if most > 1 and any(is_bursty):
        content["tolerance"] = {"most": np.where(is_bursty, most, 1.0).tolist(), "memory": memory}


def _is_bursty(frames: Reals) -> bool:
    offsets = np.abs(frames[np.isfinite(frames)] - np.nanmedian(frames))
    peaks = [block.max() for block in np.array_split(offsets, _BLOCKS)]
    return not is_constant(frames) and bool(max(peaks) > _BURSTINESS * np.median(peaks))


def allow_rests(content: dict[str, Any], pieces: Sequence[Piece]) -> None:
    """An idle channel is not stuck: a counter, a switch, or a sensor that rests at its lowest."""
    quality, idle = content["quality"], []
    for place, column in enumerate(columns(pieces)):
        known = column[np.isfinite(column)]
        low, high = known.min(), known.max()
        if place in content["front_end"].get("counters", ()) or np.isin(known, [low, high]).all():
            quality["stuck_seconds"][place] = LARGEST
        elif binary_opening(known == low, np.ones(_SHORTEST_REST)).any():
            idle.append({"channel": place, "value": float(low)})
            quality["stuck_seconds"][place] = stuck_timeout(known[known > low], pieces[0].rate)
    if idle:
        quality["idle"] = idle
