"""Reads the alarm log back, past any line that a power cut or a bad card has damaged."""

import calendar
import contextlib
import json
import os
import time
from collections.abc import Iterable, Iterator

from phasewatch_edge.bedside.alarms.table import Record
from phasewatch_edge.bedside.log.clock import TIME_FORMAT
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


def latest_patient_id(folder: str) -> int:
    """That of the last `new_patient`, or 0."""
    records = read_records(folder, range(OLD_FILES, -1, -1))
    return [0, *(one["id"] for one in records if one["event"] == "new_patient")][-1]


def is_raise(record: Record) -> bool:
    return (record["event"], record.get("state")) == ("alarm", "raised")


def moment_of(record: Record) -> tuple[int, int]:
    """Its own time and its Unix time, or zeros. They were one before logs had an own time."""
    with contextlib.suppress(ValueError, KeyError, TypeError, OverflowError):
        unix = calendar.timegm(time.strptime(record["time"], TIME_FORMAT))
        own = int(record.get("own_time", unix))
        return own if 0 < own < 1 << 32 else unix, unix
    return 0, 0


def ending(raised: Record, cleared: Record) -> Record:
    return {"ended": cleared["time"], "lasted": moment_of(cleared)[0] - moment_of(raised)[0]}


def with_ends(records: Iterable[Record]) -> list[Record]:
    """Each raise, with when it `ended` and the seconds that it `lasted`, where the log tells."""
    raises: list[Record] = []
    latest: dict[str, Record] = {}
    for record in records:
        if is_raise(record):
            raises.append(dict(record))
            latest[record["condition"]] = raises[-1]
        elif record["event"] == "alarm" and (raised := latest.pop(record["condition"], None)):
            raised |= ending(raised, record)
    return raises


def _parsed(line: bytes) -> Record | None:
    with contextlib.suppress(ValueError, KeyError, TypeError):
        record: Record = json.loads(line)
        if record["event"] != "log":
            return record if _is_whole(record) else None
        record["version"] = int(record["version"])
        if record["version"] <= VERSION:
            for name in {"latched"} | record.keys() & {"on"}:
                record[name] = [one for one in record[name] if _is_whole(one) and is_raise(one)]
            if start := record.get("start"):
                start["offset"] = float(start["offset"])
        return record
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
