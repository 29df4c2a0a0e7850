"""Channels, and how those of a source are matched to those of a model."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from phasewatch_edge.errors import InputError
from phasewatch_edge.names import is_bookkeeping, resembles

# Keys are case-folded, which also turns the micro sign into the Greek letter.
_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "μv": 1e-6, "nv": 1e-9}
_VOLTS |= {"volts": 1.0, "mvolts": 1e-3, "millivolts": 1e-3, "microvolts": 1e-6}
_ECG_NAME = r"(?<![a-z])e[ck]g|^(lead[ _]?)?(ml)?(i{1,3}|av[rlf])$|^mcl[1-6]?$"
# V1 might be any voltage and I any current, so these names alone do not show an ECG.
_AMBIGUOUS_LEAD = r"i|v[1-6]?"
_UNITS_OF_A_LEAD = ("", "counts", "adu", "mv", "uv", "μv")
_PULSE_NAME = r"(?<![a-z])(pleth|ppg|bvp(?![a-z])|(abp|art|ibp)(?![a-z])|arterial)"
# Numbers that a device works out from a wave, and so no wave themselves.
_DERIVED_NAME = (
    r"(?<![a-z])(rate|hr|bpm|rr|rri|resp|status|quality|sqi|off|sys|dias?|mean|map)(?![a-z])"
)
_GENERIC_NAME = r"(raw|values?|data|signal|ch|channel|lead|[muμ]?v) ?[0-9]*"
UNIT = (
    r"[mnuµμ]?V|(?:m|milli|micro)?[vV]olts|mmHg|bpm|Hz|°[CF]|deg[CF]|k?Pa|[kK]?[oO]hms?|adu|a\.u\.|NU|%"
    r"|g|counts"
)
MOST_LEADS, MOST_PULSES = 3, 2


@dataclass(frozen=True)
class Channel:
    name: str
    unit: str = ""


@dataclass(frozen=True)
class Signal:
    """What a model was trained on: `channels` stood at `columns` among `width` channels."""

    rate: float
    channels: tuple[Channel, ...]
    columns: tuple[int, ...]
    width: int
    any_ecg: bool = False  # It learned from no baseline, so any ECG lead will do.
    has_rhythm: bool = False  # It can use further ECG leads and pulse channels.
    hold: float | None = None  # The most seconds that a value reported on change was held for.


@dataclass(frozen=True)
class Match:
    """For each of a model's channels and then each auxiliary one, the source's column and a factor.

    The factor leads to the model's unit.
    """

    columns: tuple[int, ...]
    factors: tuple[float, ...]
    warnings: tuple[str, ...]
    auxiliary: tuple[Channel, ...] = ()


def _own_name(channel: Channel) -> str:
    """Less the topic or object that it lies in: `ecg/battery` is no lead, but `ecg/raw` is."""
    parts = re.split(r"[./](?=[^\W\d])", _key(channel.name))
    while len(parts) > 1 and re.fullmatch(_GENERIC_NAME, parts[-1]):
        parts.pop()
    return parts[-1]


def is_ecg(channel: Channel) -> bool:
    name = _own_name(channel)
    if re.fullmatch(_AMBIGUOUS_LEAD, name):
        return channel.unit.lower() == "mv"
    return bool(re.search(_ECG_NAME, name))


def may_be_lead(channel: Channel) -> bool:
    """For a source that is known to carry an ECG, where `V5` needs no unit to be a lead."""
    is_named_so = re.fullmatch(_AMBIGUOUS_LEAD, _own_name(channel))
    return is_ecg(channel) or bool(is_named_so and _key(channel.unit) in _UNITS_OF_A_LEAD)


def is_pulse(channel: Channel) -> bool:
    name = _own_name(channel)
    return bool(re.search(_PULSE_NAME, name)) and not re.search(_DERIVED_NAME, name)


def name_and_unit(heading: str) -> tuple[str, str]:
    """From `ecg (mV)`, `ecg [mV]` or `ecg_mV`."""
    heading = heading[:200]
    found = re.fullmatch(r"(.*?)\s*[(\[]([^()\[\]]{0,16})[)\]]", heading) or re.fullmatch(
        rf"(.+?)(?: in |\s*/\s*|[_ ](?!V$))({UNIT})", heading
    )
    return (found[1], found[2].strip()) if found else (heading, "")


def volts_in(unit: str) -> float | None:
    return _VOLTS.get(_key(unit))


def unnamed(count: int) -> tuple[Channel, ...]:
    """Stand-in channels for a source that names none."""
    return tuple(Channel(f"ch{index}") for index in range(count))


def select(channels: Sequence[Channel], choices: Sequence[str | int]) -> tuple[int, ...]:
    """The columns that `--channel` options pick, each by name or by index from 0."""
    columns = tuple(_select_one(channels, choice) for choice in choices)
    if len(set(columns)) < len(columns):
        raise InputError("a channel is chosen twice; name each one once")
    return columns


def signal_columns(channels: Sequence[Channel]) -> tuple[int, ...]:
    """All but identifiers, counters and the like, unless there is nothing else."""
    columns = range(len(channels))
    return tuple([at for at in columns if not is_bookkeeping(channels[at].name)] or columns)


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
            if column not in found.columns and not re.search(_DERIVED_NAME, one.name.lower())
            if may_be_lead(one) or is_pulse(one)
        ]
    leads = [column for column in others if not is_pulse(offered[column])][: MOST_LEADS - 1]
    pulses = [column for column in others if is_pulse(offered[column])][:MOST_PULSES]
    warnings = found.warnings
    if unused := [offered[column] for column in others if column not in leads + pulses]:
        limit = f"the rhythm alarms use up to {MOST_LEADS} ECG leads and {MOST_PULSES} pulses"
        if choices:
            raise InputError(f"{limit}; give fewer with --channel")
        warnings += (f"{limit}, and not {_describe(unused)}; choose with --channel",)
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
        if _key(wanted.name) != _key(offered[column].name)
    ]
    factors = []
    for wanted, column in zip(signal.channels, columns, strict=True):
        have, want = _key(offered[column].unit), _key(wanted.unit)
        convertible = have in _VOLTS and want in _VOLTS
        factors.append(_VOLTS[have] / _VOLTS[want] if convertible else 1.0)
        if have and want and have != want and not convertible and not any_lead:
            warnings.append(
                f"{wanted.name!r} was trained in {wanted.unit!r} "
                f"but arrives in {offered[column].unit!r}"
            )
    return Match(columns, tuple(factors), tuple(warnings))


def _misfit(signal: Signal, offered: Sequence[Channel]) -> InputError:
    return InputError(
        f"the model takes {_describe(signal.channels)} but the source gives "
        f"{_describe(offered)}; choose with --channel, or train on this source"
    )


def _found_by_name(signal: Signal, offered: Sequence[Channel]) -> tuple[int, ...] | None:
    if signal.any_ecg and len(signal.channels) == 1:
        leads = [column for column, channel in enumerate(offered) if may_be_lead(channel)]
        return (max(leads, key=lambda column: is_ecg(offered[column])),) if leads else None
    if columns := _by_name(signal.channels, offered):
        return columns
    alike = [_resembling(offered, one.name) if is_named(one) else [] for one in signal.channels]
    columns = tuple(found[0] for found in alike if len(found) == 1)
    return columns if len(set(columns)) == len(signal.channels) else None


def _resembling(channels: Sequence[Channel], name: str) -> list[int]:
    same = [column for column, one in enumerate(channels) if _key(one.name) == _key(name)]
    return same or [column for column, one in enumerate(channels) if resembles(name, one.name)]


def _select_one(channels: Sequence[Channel], choice: str | int) -> int:
    if isinstance(choice, str):
        names = [channel.name for channel in channels]
        if choice in names:
            return names.index(choice)
        keys = [_key(name) for name in names]
        for key in (_key(choice), _key(name_and_unit(choice)[0])):
            if key in keys:
                return keys.index(key)
    if re.fullmatch(r"[0-9]{1,6}", str(choice)) and int(choice) < len(channels):
        return int(choice)
    alike = _resembling(channels, str(choice))
    if len(alike) == 1:
        return alike[0]
    if alike:
        several = _describe([channels[column] for column in alike])
        raise InputError(f"{choice!r} could be any of {several}; give more of its name")
    raise InputError(
        f"there is no channel {choice!r} among {_describe(channels)}; "
        "give a name, or an index from 0"
    )


def _by_name(wanted: Sequence[Channel], offered: Sequence[Channel]) -> tuple[int, ...] | None:
    places: dict[str, list[int]] = {}
    for column, channel in enumerate(offered):
        places.setdefault(_key(channel.name), []).append(column)
    needed = Counter(_key(channel.name) for channel in wanted)
    # A name that the source repeats more often than the model does not say which is meant.
    if not all(map(is_named, wanted)) or any(
        len(places.get(key, ())) != count for key, count in needed.items()
    ):
        return None
    return tuple(places[_key(channel.name)].pop(0) for channel in wanted)


def is_named(channel: Channel) -> bool:
    return not re.fullmatch(r"(ch[0-9]+)?", channel.name)


def _key(text: str) -> str:
    return text.strip().casefold()


def _describe(channels: Sequence[Channel]) -> str:
    names = ", ".join(repr(channel.name) for channel in channels[:8])
    more = ", ..." if len(channels) > 8 else ""
    return f"{len(channels)} channel{'' if len(channels) == 1 else 's'} ({names}{more})"
