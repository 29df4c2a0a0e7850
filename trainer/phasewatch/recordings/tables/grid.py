"""Puts the chosen signals of a table on one clock: row by row, or by holding their values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phasewatch.recordings.dates import Dates
from phasewatch.recordings.request import Request
from phasewatch.recordings.source import Floats, Load, Source, each_warning_once, warn
from phasewatch.recordings.tables.columns import within
from phasewatch.recordings.tables.dating import row_dates, table_zone
from phasewatch.recordings.tables.holding import HeldRows
from phasewatch.recordings.tables.pacing import Paced
from phasewatch.recordings.tables.placing import PlacedRows
from phasewatch.recordings.tables.series import Series
from phasewatch.recordings.tables.table import Stretch
from phasewatch.recordings.tables.timing import Timing, find_timing, openbci_timing, row_times
from phasewatch_edge.channels import Channel
from phasewatch_edge.errors import InputError

_JITTER = 0.1  # Of a step.


@dataclass(frozen=True)
class Stated:
    """What a file says of its clock. The pair places a byte counter and Unix times."""

    rate: float | None = None
    hold: float | None = None
    counter_and_clock: tuple[int, int] | None = None


@dataclass(frozen=True)
class Member:
    """One signal of a table."""

    channel: Channel
    paced: Paced
    place: int


@dataclass(frozen=True)
class Grid:
    members: Sequence[Member]
    stated: Stated

    # A damaged file may hold any number, and what overflows is simply not taken for a clock.
    @np.errstate(all="ignore")
    @each_warning_once()
    def source(self, columns: Sequence[int], request: Request) -> Source:
        """It lists every member, and loads those at `columns`."""
        every = list(dict.fromkeys(self.members[column].paced for column in columns))
        may_hold = request.limit != 0 and all(one.step is not None for one in every)
        is_asked = bool(request.limit) and not self._is_held_as_asked(request)
        if may_hold and (is_asked or not self._may_be_even(every)):
            return self._held(columns, request)
        rows = {one: self._placed(one.series, request) for one in every}
        if _keep_pace(list(rows.values())):
            return self._even(rows, request)
        if may_hold:
            return self._held(columns, request)
        raise InputError(
            "its series differ in rate or length; choose some that agree with --channel"
            + ", or let them be held" * (request.hold == 0)
        )

    def _is_held_as_asked(self, request: Request) -> bool:
        """Whether the file's rows are held already, and as the model would have them."""
        rate = request.rate or (request.signal.rate if request.signal else None)
        is_alike = math.isclose(rate or 0, self.stated.rate or 0, rel_tol=1e-5)
        return bool(self.stated.hold) and request.hold is None and is_alike

    def _may_be_even(self, every: Sequence[Paced]) -> bool:
        steps = [one.step or 0 for one in every]
        is_alike = max(steps) <= 1.5 * min(steps) or all(one.is_waveform for one in every)
        is_even = all(one.is_even for one in every) or self.stated.hold is not None
        return is_even and is_alike

    def _placed(self, series: Series, request: Request) -> PlacedRows:
        pair, rate = self.stated.counter_and_clock, self.stated.rate

        def time(stretch: Stretch) -> Timing:
            if pair and rate and set(pair) <= set(stretch.columns):
                return openbci_timing(stretch.cells[pair[0]], stretch.cells[pair[1]], rate)
            needs_rate = request.rate is None and rate is None
            return find_timing(within(series.roles, stretch), stretch, needs_rate=needs_rate)

        def date(stretch: Stretch) -> Floats | None:
            return row_dates(within(series.roles, stretch), stretch.lines)

        return PlacedRows(series.table, time, date)

    def _even(self, rows: dict[Paced, PlacedRows], request: Request) -> Source:
        starts = {one: _start(one) if len(rows) > 1 else 0.0 for one in rows}
        earliest = min(rows, key=lambda one: starts[one])
        lead, stated = rows[earliest], self.stated.rate
        if stated and lead.rate and not math.isclose(stated, lead.rate, rel_tol=0.02):
            warn(f"the file states {stated:g} Hz, though its times give {lead.rate:g} Hz")
        if gaps := [one for one in rows.values() if one.missing]:
            missing, line = sum(one.missing for one in gaps), min(one.first_gap for one in gaps)
            warn(f"gaps leave {missing} samples missing, first after line {line}")
        # Sensors that are polled in turn belong to one sample.
        lags = {one: (starts[one] - starts[earliest]) * (lead.rate or 0) for one in rows}
        offsets = {one: math.floor(lag + _JITTER) for one, lag in lags.items()}

        def load(first: int, last: int, columns: Sequence[int]) -> list[Floats]:
            members = [self.members[column] for column in columns]
            found: dict[tuple[Paced, int], Floats] = {}
            for paced in {one.paced for one in members}:
                places = [one.place for one in members if one.paced is paced]
                windows = rows[paced].load(first - offsets[paced], last - offsets[paced], places)
                found |= {(paced, at): one for at, one in zip(places, windows, strict=True)}
            return [found[one.paced, one.place] for one in members]

        samples = max(offsets[one] + rows[one].samples for one in rows)
        dates = Dates(lead.stamp_at, table_zone(earliest.series.roles)) if lead.has_dates else None
        hold = None if request.hold == 0 else self.stated.hold
        return self._source(stated or lead.rate, samples, load, dates, hold, request)

    def _held(self, columns: Sequence[int], request: Request) -> Source:
        members = [self.members[column] for column in columns]
        rows = HeldRows([(one.paced.series, one.place) for one in members], request)
        signals = {column: at for at, column in enumerate(columns)}

        def load(first: int, last: int, columns: Sequence[int]) -> list[Floats]:
            return [rows.load(first, last, signals[column]) for column in columns]

        zone = table_zone(members[0].paced.series.roles)
        dates = Dates(rows.stamp_at, zone) if rows.has_dates else None
        return self._source(rows.rate, rows.samples, load, dates, rows.hold, request)

    def _source(
        self,
        rate: float | None,
        samples: int,
        load: Load,
        dates: Dates | None,
        hold: float | None,
        request: Request,
    ) -> Source:
        channels = tuple(one.channel for one in self.members)
        per_frame = (1,) * len(channels)
        return Source(channels, per_frame, rate, samples, load, dates, hold, request, self.source)


def _keep_pace(every: Sequence[PlacedRows]) -> bool:
    """Whether their rows stay within a sample of one another. Without times, lengths must tell."""
    rates, lengths = [one.rate or 0 for one in every], [one.samples for one in every]
    if not max(rates):
        return min(lengths) >= 0.9 * max(lengths)
    return (1 - min(rates) / max(rates)) * max(lengths) < 1 and min(rates) > 0


def _start(paced: Paced) -> float:
    table = paced.series.table
    ends = (table.stretch(at, at + table.stretch_rows) for at in {0, table.edges[-2]})
    clocks = [row_times(within(paced.series.roles, one), one.lines) for one in ends]
    return min((float(np.nanmin(one.seconds)) for one in clocks if one and one.unit), default=0.0)
