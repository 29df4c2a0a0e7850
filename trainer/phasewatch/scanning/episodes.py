"""Alarms as stretches of time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from phasewatch_edge import Alarm

Episode = tuple[float, float]
# Raises that come sooner than this after the alarm was last on count as one.
SAME_ALARM_SECONDS = 10.0


@dataclass(frozen=True)
class Span:
    """An alarm from its raise to the sample `stop`, where it cleared or the recording ended."""

    alarm: Alarm
    stop: int
    cleared: bool
    replaced_by: str = ""
    peak: float | None = None  # Its highest severity, once it has cleared.


def alarm_spans(alarms: Iterable[Alarm], samples: int) -> list[Span]:
    return [
        Span(raised, cleared.sample, True, cleared.replaced_by, cleared.severity)
        if cleared
        else Span(raised, samples, False)
        for raised, cleared in _paired(alarms)
    ]


def episodes(alarms: Iterable[Alarm], conditions: Sequence[str], end: float) -> list[Episode]:
    """When any of the conditions was on. One still on at the last sample lasts until `end`."""
    return merged(
        (raised.seconds, cleared.seconds if cleared else end)
        for raised, cleared in _paired(alarms)
        if raised.condition in conditions
    )


def _paired(alarms: Iterable[Alarm]) -> list[tuple[Alarm, Alarm | None]]:
    """Each raise in order, with its clear if it has one."""
    pairs: list[tuple[Alarm, Alarm | None]] = []
    latest: dict[str, int] = {}
    for alarm in alarms:
        if alarm.state == "raised":
            latest[alarm.condition] = len(pairs)
            pairs.append((alarm, None))
        else:
            at = latest.pop(alarm.condition)
            pairs[at] = (pairs[at][0], alarm)
    return pairs


def merged(spans: Iterable[Episode], gap: float = 0.0) -> list[Episode]:
    result: list[Episode] = []
    for start, stop in sorted(spans):
        if result and (start <= result[-1][1] or start - result[-1][1] < gap):
            result[-1] = (result[-1][0], max(stop, result[-1][1]))
        else:
            result.append((start, stop))
    return result


def overlap(first: Iterable[Episode], second: Sequence[Episode]) -> float:
    """The time that two sets share. Neither set may overlap itself."""
    return sum(
        max(0.0, min(stop, other_stop) - max(start, other_start))
        for start, stop in first
        for other_start, other_stop in second
    )


def first_on(spans: Iterable[Episode], start: float, stop: float) -> float | None:
    """The first time from `start` to `stop` at which an alarm is on."""
    return min((max(on, start) for on, off in spans if on <= stop and off >= start), default=None)
