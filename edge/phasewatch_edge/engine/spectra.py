"""What the `spectrum` detector sees, in hertz: each band against normal, and which have risen."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from phasewatch_edge.engine.arena import Arena
from phasewatch_edge.engine.state.change import spectrum
from phasewatch_edge.engine.state.change.detection import Change, Unit, passed_limits
from phasewatch_edge.events import Rise

_MOST_RISES = 4


class NormalSpectrum(NamedTuple):
    channel: int
    hertz: list[float]  # The centre of each band.
    normal: list[float]  # Its power, in decibels against the baseline's whole variance.


def normal_spectra(change: Change, rate: float) -> list[NormalSpectrum]:
    """`rate` is the working rate."""
    return [
        NormalSpectrum(
            unit.channels[0],
            [centre * rate for centre in own.bands.centres],
            decibels(own.bands, [1.0] * len(own.bands.centres)),
        )
        for unit, own in spectrum_units(change)
    ]


def spectrum_units(change: Change) -> Iterator[tuple[Unit, spectrum.State]]:
    return ((one, one.state) for one in change.units if isinstance(one.state, spectrum.State))


def decibels(bank: spectrum.Bank, ratios: Sequence[float]) -> list[float]:
    """Each band's power, at so many times the usual, against the baseline's whole variance."""
    pairs = zip(bank.usual, ratios, strict=True)
    return [10 * math.log10((usual + bank.floor) * ratio) for usual, ratio in pairs]


def rises(change: Change, arena: Arena, channel: int, rate: float) -> tuple[Rise, ...]:
    """Each run of a channel's bands that is over its limits. `rate` is the working one."""
    found, severities = list[Rise](), arena.view(change.decision.severities)
    for unit, state in spectrum_units(change):
        if unit.channels[0] == channel:
            over = {limit.statistic for limit in passed_limits(unit, severities)}
            found += _runs(state.bands, arena, over, rate, is_envelope=False)
            over = {statistic - spectrum.MAX_BANDS for statistic in over}
            found += _runs(state.envelopes, arena, over, rate, is_envelope=True)
    return tuple(sorted(found, key=lambda rise: -rise.ratio)[:_MOST_RISES])


def _runs(
    bank: spectrum.Bank, arena: Arena, over: set[int], rate: float, *, is_envelope: bool
) -> Iterator[Rise]:
    edge = 2 ** ((spectrum.ENVELOPE_OCTAVES if is_envelope else spectrum.BAND_OCTAVES) / 2)
    ratios = arena.view(bank.ratios)
    for is_over, run in groupby(range(len(bank.centres)), over.__contains__):
        if is_over:
            bands = list(run)
            most = max(bands, key=ratios.__getitem__)
            edges = bank.centres[bands[0]] / edge, bank.centres[bands[-1]] * edge
            low, high, peak = (float(f"{one * rate:.3g}") for one in (*edges, bank.centres[most]))
            yield Rise(low, high, peak, round(ratios[most], 2), is_envelope)
