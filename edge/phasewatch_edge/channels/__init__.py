"""Channels: what their names and units say, and how one is chosen."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from phasewatch_edge.errors import InputError
from phasewatch_edge.names import is_bookkeeping, resembles

# Keys are case-folded, which also turns the micro sign into the Greek letter.
_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "μv": 1e-6, "nv": 1e-9}
_VOLTS |= {"volts": 1.0, "mvolts": 1e-3, "millivolts": 1e-3, "microvolts": 1e-6}
_ECG_NAME = r"(?<![a-z])e[ck]g|^(lead[ _]?)?(ml)?(i{1,3}|av[rlf])$|^mcl[1-6]?$"
# V1 might be any voltage, I any current and CM3 a volume, so these names alone do not show an ECG.
# Holter recorders name a lead by its two electrodes, as in V1-V2, CM5 and CC5, or as modified.
_AMBIGUOUS_LEAD = r"i|v|(lead[ _]?)?((mod ?|m)?v[1-9]r?( ?- ?v[1-9])?|(c[bcms]|ml)-?[1-6]r?)"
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
    has_af: bool = False  # It can find atrial fibrillation.
    hold: float | None = None  # The most seconds that a value reported on change was held for.


def _own_name(channel: Channel) -> str:
    """Less the topic or object that it lies in: `ecg/battery` is no lead, but `ecg/raw` is."""
    parts = re.split(r"[./](?=[^\W\d])", folded(channel.name))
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
    return is_ecg(channel) or bool(is_named_so and folded(channel.unit) in _UNITS_OF_A_LEAD)


def is_pulse(channel: Channel) -> bool:
    name = _own_name(channel)
    return bool(re.search(_PULSE_NAME, name)) and not re.search(_DERIVED_NAME, name)


def is_derived(channel: Channel) -> bool:
    return bool(re.search(_DERIVED_NAME, channel.name.lower()))


def name_and_unit(heading: str) -> tuple[str, str]:
    """From `ecg (mV)`, `ecg [mV]` or `ecg_mV`."""
    heading = heading[:200]
    found = re.fullmatch(r"(.*?)\s*[(\[]([^()\[\]]{0,16})[)\]]", heading) or re.fullmatch(
        rf"(.+?)(?: in |\s*/\s*|[_ ](?!V$))({UNIT})", heading
    )
    return (found[1], found[2].strip()) if found else (heading, "")


def volts_in(unit: str) -> float | None:
    return _VOLTS.get(folded(unit))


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


def resembling(channels: Sequence[Channel], name: str) -> list[int]:
    same = [column for column, one in enumerate(channels) if folded(one.name) == folded(name)]
    return same or [column for column, one in enumerate(channels) if resembles(name, one.name)]


def _select_one(channels: Sequence[Channel], choice: str | int) -> int:
    if isinstance(choice, str):
        names = [channel.name for channel in channels]
        if choice in names:
            return names.index(choice)
        keys = [folded(name) for name in names]
        for key in (folded(choice), folded(name_and_unit(choice)[0])):
            if key in keys:
                return keys.index(key)
    if re.fullmatch(r"[0-9]{1,6}", str(choice)) and int(choice) < len(channels):
        return int(choice)
    alike = resembling(channels, str(choice))
    if len(alike) == 1:
        return alike[0]
    if alike:
        several = described([channels[column] for column in alike])
        raise InputError(f"{choice!r} could be any of {several}; give more of its name")
    raise InputError(
        f"there is no channel {choice!r} among {described(channels)}; "
        "give a name, or an index from 0"
    )


def is_named(channel: Channel) -> bool:
    return not re.fullmatch(r"(ch[0-9]+)?", channel.name)


def folded(text: str) -> str:
    return text.strip().casefold()


def described(channels: Sequence[Channel]) -> str:
    names = ", ".join(repr(channel.name) for channel in channels[:8])
    more = ", ..." if len(channels) > 8 else ""
    return f"{len(channels)} channel{'' if len(channels) == 1 else 's'} ({names}{more})"
