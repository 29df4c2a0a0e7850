"""The front end's blocks: filters designed for the source's rate, and rate conversion."""

import math
from collections.abc import Sequence

from phasewatch_edge.engine.blocks import Block, Floats
from phasewatch_edge.engine.fields import LARGEST, Fields
from phasewatch_edge.errors import InputError
from phasewatch_edge.limits import MAX_RATE, MIN_RATE

MAX_UPSAMPLING = 8
MAX_DOWNSAMPLING = 10_000
_NOTCH_QUALITY = 5.0
_HIGHEST_CUTOFF = 0.49
_ANTI_ALIAS_CUTOFF = 0.4
# After a longer gap the filters start afresh, since the signal's level may have moved.
_SHORT_GAP_SECONDS = 0.25


class Section(Block):
    """One second-order filter, in transposed direct form II. In each kind, b2 is b0."""

    b0: float
    b1: float
    a1: float
    a2: float
    level_gain: float
    first: float = 0.0
    second: float = 0.0


class FilterChannel(Block):
    """One channel's filters and their state."""

    sections: list[Section]
    offset: float
    scale: float
    short_gap: int
    gap: int
    is_counter: int  # Then its rise in a working step is watched, and not its reading.
    reading: float = math.nan
    since_reading: int = 0
    current: float = math.nan
    previous: float = math.nan


class FrontEnd(Block):
    channels: list[FilterChannel]
    frame: Floats
    energies: Floats  # Each channel's sum of squares about its offset, since it was last read.
    stride: float
    # When the next working frame is due, in source samples after the newest one.
    due: float = 1.0


def working_rate(fields: Fields) -> float:
    return fields.number("rate", MIN_RATE, MAX_RATE)


def load_front_end(fields: Fields, channels: int, source_rate: float) -> FrontEnd:
    rate = working_rate(fields)
    if not rate / MAX_UPSAMPLING <= source_rate <= rate * MAX_DOWNSAMPLING:
        raise InputError(
            f"a source at {source_rate:g} Hz is too far from the model's {rate:g} Hz; "
            "check --rate, or train at the source's rate"
        )
    highpass = fields.number("highpass", 0, _HIGHEST_CUTOFF * rate)
    lowpass = fields.number("lowpass", 0, MAX_RATE)
    if 0 < lowpass < rate * 1e-3:
        fields.fail("lowpass", "must be 0 or at least a thousandth of the rate")
    if source_rate > 1.05 * rate:
        lowpass = min(lowpass or math.inf, _ANTI_ALIAS_CUTOFF * rate)
    notches = fields.numbers("notches", rate * 1e-3, MAX_RATE, least=0, most=4)
    offsets = fields.numbers("offsets", -LARGEST, LARGEST, least=channels, most=channels)
    scales = fields.numbers("scales", 1 / LARGEST, LARGEST, least=channels, most=channels)
    counters = []
    if fields.has("counters"):
        counters = fields.integers("counters", 0, channels - 1, least=0, most=channels)
    short_gap = int(_SHORT_GAP_SECONDS * source_rate)
    filters = [
        FilterChannel(
            sections=_design(source_rate, highpass, lowpass, notches),
            offset=offset,
            scale=scale,
            short_gap=short_gap,
            gap=short_gap + 1,
            is_counter=int(channel in counters),
        )
        for channel, (offset, scale) in enumerate(zip(offsets, scales, strict=True))
    ]
    return FrontEnd(
        channels=filters,
        frame=Floats.full(channels, math.nan),
        energies=Floats.full(channels),
        stride=source_rate / rate,
    )


def band_pass(cycles: float, quality: float = math.sqrt(2)) -> tuple[float, float, float]:
    """The gain, a1 and a2 of a band around `cycles` a frame, by default an octave wide.

    Its zeros are at 1 and -1.
    """
    angle = 2 * math.pi * cycles
    damping = math.sin(angle) / (2 * quality)
    scale = 1 + damping
    return damping / scale, -2 * math.cos(angle) / scale, (1 - damping) / scale


def _design(
    rate: float, highpass: float, lowpass: float, notches: Sequence[float]
) -> list[Section]:
    """Butterworth filters (high-pass of order 2, low-pass of order 4) and notches.

    A frequency of 0, or one that the rate cannot carry, leaves its filter out.
    """
    wanted = [("high", highpass, math.sqrt(0.5))]
    wanted += [("low", lowpass, 0.5 / math.cos(k * math.pi / 8)) for k in (1, 3)]
    wanted += [("notch", frequency, _NOTCH_QUALITY) for frequency in notches]
    return [
        _section(kind, 2 * math.pi * frequency / rate, quality)
        for kind, frequency, quality in wanted
        if 0 < frequency < _HIGHEST_CUTOFF * rate
    ]


def _section(kind: str, angle: float, quality: float) -> Section:
    cosine, damping = math.cos(angle), math.sin(angle) / (2 * quality)
    outer, middle = {
        "high": ((1 + cosine) / 2, -(1 + cosine)),
        "low": ((1 - cosine) / 2, 1 - cosine),
        "notch": (1.0, -2 * cosine),
    }[kind]
    norm = 1 + damping
    return Section(
        b0=outer / norm,
        b1=middle / norm,
        a1=-2 * cosine / norm,
        a2=(1 - damping) / norm,
        level_gain=0.0 if kind == "high" else 1.0,
    )
