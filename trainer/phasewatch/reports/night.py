"""The page of a night at the bedside: trends, alarms with their strips, and what staff did."""

import itertools
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from phasewatch.arrays import Flags, Reals
from phasewatch.progress import progress_bar
from phasewatch.recordings import Recording, read
from phasewatch.recordings.arrays import array_source
from phasewatch.recordings.dates import Dates
from phasewatch.reports import text, write_page
from phasewatch.reports.accounts import burden_text
from phasewatch.reports.excerpt import Envelope
from phasewatch.reports.svg import Band, Strips
from phasewatch_edge.bedside.alarms.table import PRIORITIES, Record
from phasewatch_edge.bedside.alarms.words import meaning
from phasewatch_edge.bedside.log import trends
from phasewatch_edge.bedside.log.af_ring import BLANK, AfRow, burden_of
from phasewatch_edge.bedside.log.clips import clip_name
from phasewatch_edge.bedside.log.clock import LONGEST_OFF_SECONDS
from phasewatch_edge.bedside.log.reading import (
    OLD_FILES,
    is_raise,
    log_path,
    moment_of,
    read_records,
    with_ends,
)
from phasewatch_edge.durations import duration
from phasewatch_edge.errors import InputError
from phasewatch_edge.events import ARRESTS, Alarm, Rise

_AGES = range(OLD_FILES, -1, -1)
_WIDTH = 1100
_MOST_STRIPS, _MOST_TRACES, _LINES_A_STRIP = 40, 3, 2
_UNWATCHED = {
    trends.LEARNING: "relearning",
    trends.STARTING: "starting",
    trends.STANDBY: "standby",
    trends.NOT_WATCHED: "not watched",
}
_ACTIONS = {
    "paused": "Sound paused",
    "resumed": "Sound resumed",
    "reminder": "{condition} sounded again",
    "acknowledged": "Acknowledged {conditions}",
    "standby": "Standby {state}",
    "relearn": "Relearning {state}",
    "limits": "Heart-rate limits set to {low:g} and {high:g}",
    "new_patient": "{afresh}",
    "model": "Another model took over",
    "restart": "The monitor restarted, after about {off} off",
    "standby_reminder": "Standby gave its reminder",
}
_MARKS = {"restored": "It was on before a restart.", "standby": "It came in standby."}


@dataclass(frozen=True)
class Night:
    folder: str
    records: list[Record]  # In the log's order, with one for each restart.
    ring: trends.Ring
    rows: list[trends.Row]  # One for every ten seconds.
    af: dict[int, AfRow]  # By own time, for those in which its alarm was turned on.
    run: Record  # The latest `log` line, which names the bed.
    earlier_alarms: int
    damaged_lines: int


def read_night(folder: str, hours: float, *, previous: bool = False) -> Night:
    """The hours are counted by the log's own time, whatever the wall clock did."""
    try:
        lines, ring = list(read_records(folder, _AGES)), trends.read_ring(folder)
        paths = filter(Path.is_file, (Path(log_path(folder, age)) for age in _AGES))
        damaged = sum(path.read_bytes().count(b"\n") for path in paths) - len(lines)
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}; check the path") from None
    records = [one for one in _with_restarts(lines) if _own(one)]
    last = max([ring.last_moment(), *map(moment_of, records[-1:])])
    if not last[0]:
        raise InputError(f"{folder} holds no log; give the folder that `run --log` wrote to")
    starts = [at for at, record in enumerate(records) if record["event"] == "new_patient"]
    if previous:
        if not starts:
            raise InputError("this log holds only one patient; leave out --previous")
        last, records = moment_of(records[starts[-1]]), records[: starts.pop()]
    records, step = records[starts[-1] :] if starts else records, trends.ROW_SECONDS
    since = last[0] - 3600 * hours
    # The row in which the patient changed is the earlier one's.
    earliest = max(since, _own(records[0]) + 1 if starts else 0)
    earlier = sum(is_raise(one) and _own(one) < since for one in records)
    records = [one for one in records if _own(one) >= since]
    times = [*(row.own_time for row in ring.rows(earliest, last[0])), *map(_own, records), last[0]]
    runs = (line for line in lines if "bed" in line and _own(line.get("start", {})) <= last[0])
    rows = ring.filled(min(times) // step * step, last[0])
    af = ring.af.rows(row.own_time for row in rows if row.own_time >= earliest)
    return Night(folder, records, ring, rows, af, [{}, *runs][-1], earlier, max(damaged, 0))


@progress_bar("Drawing")
def write_night_report(path: str, night: Night) -> None:
    alarms = with_ends(night.records)
    rhythms = [alarm for alarm in alarms if alarm["priority"] == "high"]
    for alarm, following in itertools.pairwise(rhythms):
        alarm["goes_on"] = following.get("restored")
    parts = list(_summary(night, alarms))
    if night.ring.last_moment()[0]:
        parts += ["<h2>Trends</h2>", *_trends(night)]
    else:
        parts.append("<p>This log has no trends, so it cannot tell when the monitor was off.</p>")
    urgent = sorted(alarms, key=lambda alarm: PRIORITIES.index(alarm["priority"]))[:_MOST_STRIPS]
    parts += ["<h2>Alarms</h2>"] * bool(alarms)
    for alarm in alarms:
        strip = _strip(night.folder, alarm) if alarm in urgent else ""
        parts.append(f'<div class="whole">{_heading(alarm)}{strip}</div>')
    if actions := list(_actions(night)):
        parts += ["<h2>What happened</h2>", *actions]
    bed = f": {night.run['bed']}" if night.run else ""
    write_page(path, f"The night's record{bed}", parts)


def _with_restarts(lines: list[Record]) -> Iterator[Record]:
    start = None
    for line in lines:
        if line["event"] != "log":
            yield line
        elif line.get("start", start) != start:
            start = line["start"]
            if start and isinstance(start.get("off_seconds"), int | float):
                yield start | {"event": "restart"}


def _own(record: Record) -> int:
    return moment_of(record)[0]


def _when(moment: float) -> str:
    return f"{datetime.fromtimestamp(moment).astimezone():%Y-%m-%d %H:%M:%S %Z}"


def _summary(night: Night, alarms: list[Record]) -> Iterator[str]:
    rows, step = night.rows, trends.ROW_SECONDS
    counts = Counter(alarm["condition"] for alarm in alarms)
    tally = ", ".join(f"{count} × {name}" for name, count in counts.items()) or "No alarms"
    span = f"from {_when(rows[0].time)} to {_when(rows[-1].time + step)}"
    yield f"<p><b>{tally}</b> in {duration(step * len(rows))} of the log, {span}.</p>"
    if night.damaged_lines:
        yield f"<p><b>Lines of the log that could not be read: {night.damaged_lines}.</b></p>"
    if night.earlier_alarms:
        yield f"<p>Earlier alarms, which more --hours would show: {night.earlier_alarms}.</p>"
    restarts = [one for one in night.records if one["event"] == "restart"]
    lost = step * sum(row.watch >= trends.STARTING for row in rows)
    inside = (one["off_seconds"] for one in restarts if _own(one) >= rows[0].own_time + step)
    lost += sum(max(off - LONGEST_OFF_SECONDS, 0) for off in inside)
    if lost and night.ring.last_moment()[0]:
        yield f"<p>Not watched, or in standby, for up to {duration(lost)} of that.</p>"
    if restarts:
        yield f"<p>Restarts of the monitor: {len(restarts)}.</p>"
    if night.af:
        yield f"<p>{burden_text(burden_of(night.af.values()))}</p>"
    elif night.ring.name == trends.HEART_RATE[0]:
        yield "<p>Atrial fibrillation: not watched. It was turned off, or the model lacks it.</p>"


def _trends(night: Night) -> Iterator[str]:
    """A picture for each stretch in which the wall clock kept step with the log's own."""
    rows = np.array(night.rows)
    arrests, jumps = _in_arrest(night, rows[:, 0]), np.diff(rows[:, 1] - rows[:, 0], prepend=np.nan)
    af = np.array([night.af.get(row.own_time, BLANK).af > 0 for row in night.rows])
    edges = np.flatnonzero(np.abs(jumps) > trends.ROW_SECONDS).tolist()
    for first, stop in itertools.pairwise([0, *edges, len(rows)]):
        if first:
            way = "forward" if jumps[first] > 0 else "back"
            yield f"<p>Here the clock jumps {way} by {duration(abs(jumps[first]))}.</p>"
        yield _picture(night.ring, rows[first:stop], arrests[first:stop], af[first:stop])


def _in_arrest(night: Night, own_times: Reals) -> Flags:
    """Which rows hold any part of one. A restart ends it, or else raises it again."""
    flags = np.zeros(len(own_times), bool)
    for record in night.records:
        if record["event"] == "restart" or (
            record["event"] == "alarm" and record["condition"] in ARRESTS
        ):
            after = np.searchsorted(own_times, _own(record), "right")
            flags[after:] = is_raise(record)
            flags[after - 1] |= record["event"] == "alarm"
    return flags


def _picture(ring: trends.Ring, rows: Reals, arrests: Flags, af: Flags) -> str:
    _, times, lows, highs, change, vf, priorities, watch = rows.T
    dates = Dates.starting(datetime.fromtimestamp(times[0]))
    recording = Recording(
        replace(array_source(lows, None), dates=dates), [0], 1 / trends.ROW_SECONDS
    )
    strips = Strips(0, len(rows), recording, _WIDTH)
    for value, style in ((2, "high"), (1, "medium")):
        strips.bands(f"{style} alarm", _bands(priorities == value, style), wash=True)
    strips.bands("af", _bands(af, "low"), wash=True)
    for value, name in _UNWATCHED.items():
        strips.bands(name, _bands(watch == value, "technical"), wash=True)
    # A column that holds rates from before and after an arrest would draw a line across it.
    values, blank = _envelope(lows, highs), _envelope(arrests.astype(float)).highs > 0
    values.lows[blank] = values.highs[blank] = np.nan
    strips.signal(ring.name, ring.unit, values, 150)
    for name, scores in {"changed": change, "vf": vf}.items():
        if np.isfinite(scores).any():
            strips.score(name, _envelope(scores), 50, bridge=False)
    return strips.markup()


def _bands(flags: Flags, style: str) -> list[Band]:
    edges = np.flatnonzero(np.diff(flags, prepend=0, append=0)).reshape(-1, 2)
    return [
        Band(first, stop, style, duration((stop - first) * trends.ROW_SECONDS))
        for first, stop in edges
    ]


def _envelope(*series: Reals, start: int = 0) -> Envelope:
    envelope = Envelope(start, start + len(series[0]), _WIDTH)
    for values in series:
        envelope.add(start + np.arange(len(values)), values)
    return envelope


def _heading(record: Record) -> str:
    fields: Record = {name: record[name] for name in ("channels", "cause", "how") if name in record}
    fields["frequencies"] = tuple(Rise(**rise) for rise in record.get("frequencies", ()))
    words = meaning(Alarm("raised", record["condition"], 0, 0, **fields))
    ending = "The log holds no end of it."
    if record.get("goes_on"):
        ending = "It was still on at a restart."
    if "lasted" in record:
        ending = f"It lasted {duration(max(record['lasted'], 1))}."
    ending += "".join(f" {note}" for mark, note in _MARKS.items() if record.get(mark))
    if "severity" in record:
        ending += f" Its severity began at {text(record['severity'])}."
    title = f"{_when(moment_of(record)[1])}: {record['condition']}"
    priority = record["priority"].capitalize()
    return f"<h3>{text(title)}</h3><p>{priority} priority: {text(words)}. {ending}</p>"


def _strip(folder: str, record: Record) -> str:
    """In several lines that share one scale, so that a flat stretch looks flat."""
    try:
        clip = read(os.path.join(folder, "clips", clip_name(record)))
    except InputError:
        return '<p class="note">Its strip is no longer kept.</p>'
    values, at = clip.values, record["sample"] - record.get("clip_start", 0)
    names = [channel.name for channel in clip.channels]
    named = [names.index(name) for name in record["channels"] if name in names]
    shown = list(dict.fromkeys([*named, *range(len(names))]))[:_MOST_TRACES]
    style = "technical" if record["kind"] == "technical" else record["priority"]
    edges, pictures = np.linspace(0, len(values), _LINES_A_STRIP + 1).astype(int), []
    for first, stop in itertools.pairwise(dict.fromkeys(edges.tolist())):
        strips = Strips(first, stop, clip, _WIDTH)
        strips.bands("alarm", [Band(at, len(values), style, record["condition"])], wash=True)
        for column in shown:
            extent = np.fmin.reduce(values[:, column]), np.fmax.reduce(values[:, column])
            envelope = _envelope(values[first:stop, column], start=first)
            strips.signal(names[column], clip.channels[column].unit, envelope, 60, extent)
        pictures.append(strips.markup())
    return "".join(pictures)


def _actions(night: Night) -> Iterator[str]:
    afresh = "Started afresh" if night.run.get("subject") == "machine" else "New patient"
    for record in night.records:
        with suppress(KeyError, TypeError, ValueError):
            listed = ", ".join(record.get("conditions", ())) or "the reminder"
            off = duration(max(record.get("off_seconds", 0), 1))
            fields = record | {"conditions": listed, "off": off, "afresh": afresh}
            words = _ACTIONS[record["event"]].format_map(fields)
            yield f"<p>{_when(moment_of(record)[1])}: {text(words)}</p>"
