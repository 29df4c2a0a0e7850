"""Names a table's channels, and says which of its numbers are left out."""

import re
from collections.abc import Sequence
from dataclasses import replace

from phasewatch.recordings.markers import is_chosen, is_marker
from phasewatch.recordings.source import labelled, some_of, warn
from phasewatch.recordings.tables import names
from phasewatch.recordings.tables.columns import Role, Roles, is_plain_clock
from phasewatch.recordings.tables.grid import Member
from phasewatch.recordings.tables.pacing import Paced
from phasewatch.recordings.tables.table import Column, Table, Words
from phasewatch_edge.errors import InputError
from phasewatch_edge.names import is_bookkeeping

# Shares of the fullest series' rows, beside a waveform and where there are no times.
_OCCASIONAL, _UNTIMED = 0.1, 0.9
_LIKE_A_NUMBER = re.compile(r"\W{0,2}[0-9][0-9.,]*([eE][-+]?[0-9]+)? ?\D{0,8}")


class LeftOut:
    def __init__(self) -> None:
        self._titles: dict[str, list[str]] = {}

    def add(self, title: str, reason: str) -> None:
        if title not in (titles := self._titles.setdefault(reason, [])):
            titles.append(title)

    def add_columns(self, table: Table, roles: Roles, keys: Sequence[int]) -> None:
        """All that hold numbers, but for plain clocks and counts of the rows."""
        columns: list[Column | Words] = [
            *(
                one
                for one in table.words.values()
                if not one.is_key and _holds_numbers(one, table.rows)
            ),
            *(one for one in roles[Role.UNUSED] if one.place not in table.empty),
            *(one for one in roles[Role.TIME] if one.name and not is_plain_clock(one, roles)),
        ]
        for one in sorted(columns, key=lambda one: one.place):
            if one.place not in keys and not names.is_time(one.name):
                self.add(repr(one.name) if one.name else f"cell {one.place + 1}", "as no signal")

    @property
    def listed(self) -> str:
        return some_of([title for titles in self._titles.values() for title in titles])

    def tell(self) -> None:
        if self._titles:
            parts = (f"{reason}: {some_of(titles)}" for reason, titles in self._titles.items())
            warn(f"left out {'; '.join(parts)}; to read one, name it with --channel")


def _holds_numbers(words: Words, rows: int) -> bool:
    cells = words.spellings[:100]
    if len(words.spellings) > min(rows / 2, 2000) and all(map(str.isdecimal, cells)):
        return [int(cell) - int(cells[0]) for cell in cells] != list(range(len(cells)))
    return 3 * sum(bool(_LIKE_A_NUMBER.fullmatch(cell)) for cell in cells) > len(cells)


def members_of(
    every: Sequence[Paced], choices: Sequence[str | int], left_out: LeftOut
) -> list[Member]:
    """What is read only because it was chosen goes last, so that it shifts no signal's index."""
    fullest = max(every, key=lambda one: (_has_numbers(one), one.series.table.rows))
    if fullest.series.name and not _has_numbers(fullest):
        raise InputError("no series holds a number; export those of sensors that measure")
    has_one_value = len({column.place for one in every for column in one.series.signals}) == 1
    is_alone = len({one.series.name for one in every}) == 1
    reasons = {}
    for paced in every:
        for column in paced.series.signals:
            channel = paced.series.channel(column, is_alone=is_alone, has_one_value=has_one_value)
            if paced is fullest and column.name and is_chosen(column.name, choices):
                channel = replace(channel, name=column.name)
            member = Member(channel, paced, column.place)
            reasons[member] = _reason_against(member, fullest, column.name)
    chosen = [one for one in reasons if reasons[one] and is_chosen(one.channel.name, choices)]
    members = [one for one in reasons if not reasons[one]]
    members += sorted(chosen, key=lambda one: is_marker(one.channel.name))
    members = members or [one for one in reasons if one.paced is fullest]
    for one in (one for one in reasons if one not in members):
        left_out.add(repr(one.channel.name or f"cell {one.place + 1}"), reasons[one])
    channels = labelled((one.channel.name, one.channel.unit) for one in members)
    return [replace(one, channel=channel) for one, channel in zip(members, channels, strict=True)]


def _has_numbers(paced: Paced) -> bool:
    return any(one.place not in paced.series.table.numberless for one in paced.series.signals)


def _reason_against(member: Member, fullest: Paced, heading: str) -> str:
    """Why it is read only if it is chosen."""
    series, name = member.paced.series, member.channel.name
    if names.is_aside(heading) or (series.name and (is_bookkeeping(name) or is_marker(name))):
        return "as no signal"
    if member.place in series.table.numberless and (series.name or member.paced is not fullest):
        return "for want of numbers"
    if member.paced is fullest:
        return ""
    share = series.table.rows / fullest.series.table.rows
    least = _UNTIMED if fullest.step is None else _OCCASIONAL if fullest.is_waveform else 0
    is_untimed = member.paced.step is None and fullest.step is not None
    is_rare = share < least or (series.table.rows == 1 and share < _OCCASIONAL)
    return "for want of rows" if is_rare or is_untimed else ""
