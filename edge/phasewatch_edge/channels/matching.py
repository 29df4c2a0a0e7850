"""Finds a model's channels among those of a source."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from phasewatch_edge.channels import (
    MOST_LEADS,
    MOST_PULSES,
    Channel,
    Signal,
    described,
    folded,
    is_derived,
    is_ecg,
    is_named,
    is_pulse,
    may_be_lead,
    resembling,
    select,
    signal_columns,
    volts_in,
)
from phasewatch_edge.errors import InputError


@dataclass(frozen=True)
class Match:
    """For each of a model's channels and then each auxiliary one, the source's column and a factor.

    The factor leads to the model's unit.
    """

    columns: tuple[int, ...]
    factors: tuple[float, ...]
    warnings: tuple[str, ...]
    auxiliary: tuple[Channel, ...] = ()


def match(
    signal: Signal,
    offered: Sequence[Channel],
    choices: Sequence[str | int] = (),
    *,
    by_position: bool = True,
) -> Match:
    """Find a model's channels in a source, and the auxiliary ones that it can use."""
    if not (choices or by_position or _found_by_name(signal, offered)):
        raise _misfit(signal, offered)
    if not signal.has_rhythm:
        return _match_own(signal, offered, choices)
    if choices:
        chosen = select(offered, choices)
        if signal.any_ecg:
            chosen = tuple(sorted(chosen, key=lambda column: is_pulse(offered[column])))
        found = _match_own(signal, offered, chosen[: len(signal.channels)])
        others = list(chosen[len(signal.channels) :])
    else:
        found = _match_own(signal, offered, ())
        others = [
            column
            for column, one in enumerate(offered)
            if column not in found.columns and not is_derived(one)
            if may_be_lead(one) or is_pulse(one)
        ]
    leads = [column for column in others if not is_pulse(offered[column])][: MOST_LEADS - 1]
    pulses = [column for column in others if is_pulse(offered[column])][:MOST_PULSES]
    warnings = found.warnings
    if unused := [offered[column] for column in others if column not in leads + pulses]:
        limit = f"the rhythm alarms use up to {MOST_LEADS} ECG leads and {MOST_PULSES} pulses"
        if choices:
            raise InputError(f"{limit}; give fewer with --channel")
        warnings += (f"{limit}, and not {described(unused)}; choose with --channel",)
    return Match(
        (*found.columns, *leads, *pulses),
        found.factors + (1.0,) * len(leads + pulses),
        warnings,
        tuple(offered[column] for column in leads + pulses),
    )


def _match_own(signal: Signal, offered: Sequence[Channel], choices: Sequence[str | int]) -> Match:
    """As chosen, else by name, else by position."""
    columns = select(offered, choices) if choices else _found_by_name(signal, offered)
    any_lead = signal.any_ecg and len(signal.channels) == 1
    is_sure = bool(choices or (columns and any_lead))
    if columns is None:
        columns = signal_columns(offered)
        if len(offered) == signal.width:
            columns = signal.columns
        elif len(columns) == signal.width:
            columns = tuple(columns[place] for place in signal.columns)
    if len(columns) != len(signal.channels):
        raise _misfit(signal, [offered[column] for column in columns])
    warnings = [
        f"the model's channel {wanted.name!r} is read from {offered[column].name!r}"
        for wanted, column in zip(signal.channels, columns, strict=True)
        if is_named(wanted) and is_named(offered[column]) and not is_sure
        if folded(wanted.name) != folded(offered[column].name)
    ]
    factors = []
    for wanted, column in zip(signal.channels, columns, strict=True):
        have, want = folded(offered[column].unit), folded(wanted.unit)
        had, needed = volts_in(have), volts_in(want)
        factors.append(had / needed if had and needed else 1.0)
        if have and want and have != want and not (had and needed) and not any_lead:
            warnings.append(
                f"{wanted.name!r} was trained in {wanted.unit!r} "
                f"but arrives in {offered[column].unit!r}"
            )
    return Match(columns, tuple(factors), tuple(warnings))


def _misfit(signal: Signal, offered: Sequence[Channel]) -> InputError:
    return InputError(
        f"the model takes {described(signal.channels)} but the source gives "
        f"{described(offered)}; choose with --channel, or train on this source"
    )


def _found_by_name(signal: Signal, offered: Sequence[Channel]) -> tuple[int, ...] | None:
    if signal.any_ecg and len(signal.channels) == 1:
        leads = [column for column, channel in enumerate(offered) if may_be_lead(channel)]
        return (max(leads, key=lambda column: is_ecg(offered[column])),) if leads else None
    if columns := _by_name(signal.channels, offered):
        return columns
    alike = [resembling(offered, one.name) if is_named(one) else [] for one in signal.channels]
    columns = tuple(found[0] for found in alike if len(found) == 1)
    return columns if len(set(columns)) == len(signal.channels) else None


def _by_name(wanted: Sequence[Channel], offered: Sequence[Channel]) -> tuple[int, ...] | None:
    places: dict[str, list[int]] = {}
    for column, channel in enumerate(offered):
        places.setdefault(folded(channel.name), []).append(column)
    needed = Counter(folded(channel.name) for channel in wanted)
    # A name that the source repeats more often than the model does not say which is meant.
    if not all(map(is_named, wanted)) or any(
        len(places.get(key, ())) != count for key, count in needed.items()
    ):
        return None
    return tuple(places[folded(channel.name)].pop(0) for channel in wanted)
