"""Reads the alarm log back, past any line that a power cut or a bad card has damaged."""

import calendar
import contextlib
import json
import os
import time
from collections.abc import Iterable, Iterator

from phasewatch_edge.bedside.annunciator import Record
from phasewatch_edge.bedside.desk import TIME_FORMAT
from phasewatch_edge.errors import UnavailableError
from phasewatch_edge.events import CONDITIONS
from phasewatch_edge.limits import check_heart_rate_limits

VERSION = 1
OLD_FILES = 4


def log_path(folder: str, age: int) -> str:
    return os.path.join(folder, f"alarms.{age}.jsonl" if age else "alarms.jsonl")


def read_records(folder: str, ages: Iterable[int]) -> Iterator[Record]:
    for path in filter(os.path.isfile, (log_path(folder, age) for age in ages)):
        with open(path, "rb") as stream:
            for line in stream:
                if record := _parsed(line):
                    if record["event"] == "log" and record["version"] > VERSION:
                        raise UnavailableError(
                            f"{path} is from a newer phasewatch; upgrade, or use another --log"
                        )
                    yield record


def is_raise(record: Record) -> bool:
    return (record["event"], record.get("state")) == ("alarm", "raised")


def unix_time(record: Record) -> int:
    return calendar.timegm(time.strptime(record["time"], TIME_FORMAT))


def with_ends(records: Iterable[Record]) -> list[Record]:
    """Each raise, with the time at which it `ended`, where the log tells."""
    raises: list[Record] = []
    latest: dict[str, Record] = {}
    for record in records:
        if is_raise(record):
            raises.append(dict(record))
            latest[record["condition"]] = raises[-1]
        elif record["event"] == "alarm" and record["condition"] in latest:
            latest.pop(record["condition"])["ended"] = record["time"]
    return raises


def _parsed(line: bytes) -> Record | None:
    with contextlib.suppress(ValueError, KeyError, TypeError):
        record: Record = json.loads(line)
        if record["event"] == "log":
            is_current = int(record["version"]) <= VERSION
            return record | {"latched": list(filter(_is_whole, record["latched"] * is_current))}
        return record if _is_whole(record) else None
    return None


def _is_whole(record: Record) -> bool:
    if record["event"] == "limits":
        check_heart_rate_limits((record["low"], record["high"]))
    is_known = record["event"] != "alarm" or (
        record["priority"] == CONDITIONS[record["condition"]][1]
        and record["state"] in ("raised", "cleared")
        and isinstance(record["sample"], int)
        and isinstance(record["channels"], list)
    )
    return is_known and isinstance(record["id"], int) and isinstance(record["time"], str)
