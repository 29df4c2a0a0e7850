"""Writes each event to the log before anyone else hears of it."""

from phasewatch_edge.bedside.alarms.table import Record
from phasewatch_edge.bedside.bed import Bed, Output
from phasewatch_edge.bedside.log.clips import clip_name
from phasewatch_edge.bedside.log.disk import disk_writer
from phasewatch_edge.bedside.log.file import LogFile
from phasewatch_edge.bedside.log.reading import is_raise

# A write to the cache takes microseconds. A disk that needs longer is not waited for again.
_WRITE_SECONDS = 0.3
_MOST_WAITING = 1000

_Job = tuple[Record, list[Record]]


class AlarmLog(Output):
    """Must be the bed's first output."""

    def __init__(self, bed: Bed, file: LogFile) -> None:
        self._bed, self._file = bed, file
        self._writer = disk_writer(bed, "alarm log", self._write, _MOST_WAITING, _is_high)
        # On a thread of its own, since syncing an SD card can take seconds.
        self._syncer = disk_writer(bed, "alarm log's sync", LogFile.sync, capacity=1)
        self._put({}, file.latched)

    def take(self, record: Record) -> None:
        if is_raise(record):
            start = max(record["sample"] - self._bed.recent.before, 0)
            record = record | {"clip": f"clips/{clip_name(record)}", "clip_start": start}
        self._put(record, self._bed.alarms.latched())

    def close(self) -> None:
        if self._writer.close(2.0) and self._syncer.close(5.0):
            self._file.close()

    def _put(self, record: Record, latched: list[Record]) -> None:
        if not self._writer.put_and_wait((record, latched), _WRITE_SECONDS):
            self._bed.trouble("alarm log", "the disk is slow or stuck")

    def _write(self, job: _Job) -> None:
        self._file.append(*job)
        self._syncer.put(self._file)


def _is_high(job: _Job) -> bool:
    return job[0].get("priority") == "high" and job[0]["event"] == "alarm"
