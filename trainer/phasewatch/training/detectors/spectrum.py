"""Measures a vibration's usual power in half-octave bands, and that of its envelope in octaves."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from phasewatch.arrays import Reals
from phasewatch.settings import check_range
from phasewatch.training.detectors import Fit, SizeWatch
from phasewatch_edge.durations import duration
from phasewatch_edge.engine.state.change import spectrum as limits
from phasewatch_edge.engine.state.signal.front_end import band_pass
from phasewatch_edge.errors import InputError

JOINT = False
_LOWEST_HERTZ = 15.0
# As shares of the rate: the lowest centre at most, the highest, and the same for the envelope.
_LOWEST, _HIGHEST, _CARRIER, _HIGHEST_ENVELOPE = 1 / 64, 0.42, 0.25, 1 / 16
_FEWEST_BLOCKS, _MOST_STEPS = 8, 4_000_000
# Shares of the signal's whole power. A change in a band with far less is not a large one.
_FLOOR, _ENVELOPE_FLOOR = 5e-3, 4e-3
_MARGIN, _MOST_MARGIN = 2.0, 3.0
_LEAST_FALL = 4.0


@dataclass(frozen=True)
class Settings:
    lowest: float | None = None  # In Hz.
    rise: float = 3.0  # The least ratio of amplitudes that can alarm.

    def __post_init__(self) -> None:
        check_range("lowest", self.lowest, 1e-9, 1e6)
        check_range("rise", self.rise, 1.01, 1e6)


def fit(frames: Reals, rate: float, settings: Settings) -> Fit:
    lowest = settings.lowest or min(_LOWEST_HERTZ, _LOWEST * rate)
    check_range("spectrum.lowest", lowest, 2e-6 * rate, _LOWEST * rate)
    block, known = round(rate / lowest), frames[np.isfinite(frames)][:_MOST_STEPS]
    if len(known) < (_FEWEST_BLOCKS + limits.RINGING_BLOCKS) * block:
        needed = duration((_FEWEST_BLOCKS + limits.RINGING_BLOCKS) * block / rate)
        raise InputError(f"the baseline is too short for spectrum, which needs {needed}")
    bands = _centres(lowest, _HIGHEST * rate, limits.BAND_OCTAVES)[-limits.MAX_BANDS :] / rate
    envelopes = _centres(lowest, _HIGHEST_ENVELOPE * rate, limits.ENVELOPE_OCTAVES) / rate
    envelopes = envelopes[: limits.MAX_ENVELOPES]
    envelope = np.abs(_passed(known, _CARRIER, limits.CARRIER_QUALITY))
    rising = SizeWatch("", margin=_MARGIN, most_margin=_MOST_MARGIN, least=settings.rise - 1)
    names = (*limits.BANDS[: len(bands)], *limits.ENVELOPES[: len(envelopes)])
    return Fit(
        parameters={
            "block": block,
            "carrier": _CARRIER,
            "bands": _bank(known, bands, limits.BAND_QUALITY, block) | {"floor": _FLOOR},
            "envelopes": _bank(envelope, envelopes, limits.ENVELOPE_QUALITY, block)
            | {"floor": _ENVELOPE_FLOOR},
        },
        limits=(
            *(replace(rising, statistic=name) for name in names),
            replace(rising, statistic="fall", least=_LEAST_FALL - 1, is_lasting=False),
        ),
        account=f"{len(bands)} bands from {bands[0] * rate:.3g} to {bands[-1] * rate:.0f} Hz, and "
        f"{len(envelopes)} of the envelope, every {duration(block / rate)}",
    )


def _centres(lowest: float, highest: float, octaves: float) -> Reals:
    """Whole steps from 1 kHz, as in acoustics."""
    first, last = (math.log2(edge / 1000) / octaves for edge in (lowest, highest))
    return np.asarray(1000 * 2 ** (octaves * np.arange(math.ceil(first), math.floor(last) + 1)))


def _passed(signal: Reals, centre: float, quality: float) -> Reals:
    from scipy.signal import sosfilt  # Slow to import.

    gain, a1, a2 = band_pass(centre, quality)
    return np.asarray(sosfilt([[gain, 0, -gain, 1, a1, a2]] * 2, signal))


def _bank(signal: Reals, centres: Reals, quality: float, block: int) -> dict[str, Any]:
    """A usual power is the median over blocks, so that a knock in the baseline does not count."""
    whole = signal[: len(signal) // block * block]
    blocks = (_passed(whole, centre, quality).reshape(-1, block) ** 2 for centre in centres)
    usual = [float(np.median(one[limits.RINGING_BLOCKS :].mean(axis=1))) for one in blocks]
    return {"centres": centres.tolist(), "usual": usual}
