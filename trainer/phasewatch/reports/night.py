"""The page of a night at the bedside: trends, alarms with their strips, and what staff did."""

import itertools
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from phasewatch.arrays import Flags, Reals
from phasewatch.progress import progress_bar
from phasewatch.recordings import Recording, read
from phasewatch.recordings.arrays import array_source
from phasewatch.recordings.dates import Dates
from phasewatch.reports import text, write_page
from phasewatch.reports.excerpt import Envelope
from phasewatch.reports.svg import Band, Strips
from phasewatch_edge.bedside import trends
from phasewatch_edge.bedside.annunciator import PRIORITIES, Record
from phasewatch_edge.bedside.clips import clip_name
from phasewatch_edge.bedside.log_reading import OLD_FILES, read_records, unix_time, with_ends
from phasewatch_edge.bedside.words import meaning
from phasewatch_edge.durations import duration
from phasewatch_edge.errors import InputError
from phasewatch_edge.events import Alarm, Rise

_WIDTH = 1100
_MOST_STRIPS, _MOST_LANES, _LINES_A_STRIP = 40, 3, 2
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
    "new_patient": "New patient",
}


@dataclass(frozen=True)
class Night:
    folder: str
    start: int  # Unix times, at the edges of the trends' rows.
    stop: int
    records: list[Record]
    ring: trends.Ring


def read_night(folder: str, hours: float, *, previous: bool = False) -> Night:
    try:
        found = read_records(folder, range(OLD_FILES, -1, -1))
        records, ring = list(filter(_has_time, found)), trends.read_ring(folder)
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}; check the path") from None
    if not records and not ring.latest():
        raise InputError(f"{folder} holds no log; give the folder that `run --log` wrote to")
    starts = [at for at, record in enumerate(records) if record["event"] == "new_patient"]
    last = max([ring.latest(), *map(unix_time, records[-1:])])
    if previous:
        if not starts:
            raise InputError("this log holds only one patient; leave out --previous")
        last, records = unix_time(records[starts[-1]]), records[: starts.pop()]
    records, step = records[starts[-1] :] if starts else records, trends.ROW_SECONDS
    # The row in which the patient changed is the earlier one's.
    earliest = max(last - 3600 * hours, unix_time(records[0]) + 1 if starts else 0)
    records = [one for one in records if unix_time(one) >= last - 3600 * hours]
    times = [*(row.time for row in ring.rows(earliest, last)), *map(unix_time, records), last]
    return Night(folder, min(times) // step * step, (last // step + 1) * step, records, ring)


@progress_bar("Drawing")
def write_night_report(path: str, night: Night) -> None:
    alarms, rows = with_ends(night.records), _rows(night)
    counts = Counter(alarm["condition"] for alarm in alarms)
    tally = ", ".join(f"{count} × {name}" for name, count in counts.items()) or "No alarms"
    parts = [f"<p><b>{tally}</b> from {_when(night.start)} to {_when(night.stop)}.</p>"]
    if night.ring.latest():
        lost = trends.ROW_SECONDS * int((rows[:, -1] >= trends.STARTING).sum())
        parts.append(f"<p>Not watched for up to {duration(lost)} of that.</p>" * (lost > 0))
        parts += ["<h2>Trends</h2>", _trends(night, rows)]
    else:
        parts.append("<p>This log has no trends, so it cannot tell when the monitor was off.</p>")
    urgent = sorted(alarms, key=lambda alarm: PRIORITIES.index(alarm["priority"]))[:_MOST_STRIPS]
    parts += ["<h2>Alarms</h2>"] * bool(alarms)
    for alarm in alarms:
        strip = _strip(night.folder, alarm) if alarm in urgent else ""
        parts.append(f'<div class="whole">{_heading(alarm)}{strip}</div>')
    if actions := list(_actions(night.records)):
        parts += ["<h2>What was done</h2>", *actions]
    write_page(path, "The night's record", parts)


def _has_time(record: Record) -> bool:
    with suppress(ValueError):
        return record["event"] != "log" and unix_time(record) > 0
    return False


def _when(moment: float) -> str:
    return f"{datetime.fromtimestamp(moment).astimezone():%Y-%m-%d %H:%M:%S %Z}"


def _rows(night: Night) -> Reals:
    """One for every ten seconds. Where the ring has none, the monitor was not running."""
    found = {row.time: row for row in night.ring.rows(night.start, night.stop - 1)}
    times = range(night.start, night.stop, trends.ROW_SECONDS)
    return np.array([found.get(at, trends.Row(at, watch=trends.NOT_WATCHED)) for at in times])


def _trends(night: Night, rows: Reals) -> str:
    _, lows, highs, change, vf, priorities, watch = rows.T
    dates = Dates.starting(datetime.fromtimestamp(night.start))
    recording = Recording(
        replace(array_source(lows, None), dates=dates), [0], 1 / trends.ROW_SECONDS
    )
    strips = Strips(0, len(rows), recording, _WIDTH)
    for value, style in ((2, "high"), (1, "medium")):
        strips.bands(f"{style} alarm", _bands(priorities == value, style), wash=True)
    for value, name in _UNWATCHED.items():
        strips.bands(name, _bands(watch == value, "technical"), wash=True)
    strips.signal(night.ring.name, night.ring.unit, _envelope(lows, highs), 150)
    for name, scores in {"changed": change, "fibrillation": vf}.items():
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
    words, raised = meaning(Alarm("raised", record["condition"], 0, 0, **fields)), unix_time(record)
    ending = "The log holds no end of it."
    if "ended" in record:
        ending = f"It lasted {duration(max(unix_time({'time': record['ended']}) - raised, 1))}."
    if "severity" in record:
        ending += f" Its severity began at {text(record['severity'])}."
    title, priority = f"{_when(raised)}: {record['condition']}", record["priority"].capitalize()
    return f"<h3>{text(title)}</h3><p>{priority} priority: {text(words)}. {ending}</p>"


def _strip(folder: str, record: Record) -> str:
    """In several lines that share one scale, so that a flat stretch looks flat."""
    try:
        clip = read(os.path.join(folder, "clips", clip_name(record)))
    except InputError:
        return '<p class="note">Its strip is no longer kept.</p>'
    values, at = clip.values, record["sample"] - record.get("clip_start", 0)
    names = [channel.name for channel in clip.channels]
    blamed = [names.index(name) for name in record["channels"] if name in names]
    lanes = list(dict.fromkeys([*blamed, *range(len(names))]))[:_MOST_LANES]
    style = "technical" if record["kind"] == "technical" else record["priority"]
    edges, pictures = np.linspace(0, len(values), _LINES_A_STRIP + 1).astype(int), []
    for first, stop in itertools.pairwise(dict.fromkeys(edges.tolist())):
        strips = Strips(first, stop, clip, _WIDTH)
        strips.bands("alarm", [Band(at, len(values), style, record["condition"])], wash=True)
        for lane in lanes:
            extent = np.fmin.reduce(values[:, lane]), np.fmax.reduce(values[:, lane])
            envelope = _envelope(values[first:stop, lane], start=first)
            strips.signal(names[lane], clip.channels[lane].unit, envelope, 60, extent)
        pictures.append(strips.markup())
    return "".join(pictures)


def _actions(records: list[Record]) -> Iterator[str]:
    for record in records:
        with suppress(KeyError, TypeError, ValueError):
            listed = {"conditions": ", ".join(record.get("conditions", ()))}
            words = _ACTIONS[record["event"]].format_map(record | listed)
            yield f"<p>{_when(unix_time(record))}: {text(words)}</p>"
