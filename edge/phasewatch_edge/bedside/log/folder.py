"""Takes up a log's folder where the last run left it."""

import os
import socket
from typing import TYPE_CHECKING

from phasewatch_edge.bedside.bed import Bed
from phasewatch_edge.bedside.log.reading import moment_of
from phasewatch_edge.bedside.log.trends import Ring, Trends, read_ring
from phasewatch_edge.errors import InputError

if TYPE_CHECKING:
    from phasewatch_edge.bedside.log.file import LogFile


def attach_history(
    bed: Bed, folder: str | None, *, keeps_signal: bool
) -> "tuple[LogFile | None, Ring]":
    """Without a folder that can be used, only trends are kept, and those in memory."""
    file, ring, trends_folder = None, Ring(), None
    if folder:
        if os.name != "posix":
            raise InputError("--log needs Linux or macOS; leave it out")
        from phasewatch_edge.bedside.log import alarm_log, clips, learned_file, recording
        from phasewatch_edge.bedside.log.file import LogFile

        with bed.trying("alarm log"):
            file = LogFile(folder)
    if folder and file:
        with bed.trying("trends"):
            ring, trends_folder = read_ring(folder), folder
        last = max(moment_of(file.last_dated), ring.last_moment())
        start = bed.clock.resume(last, file.run.get("start", {}))
        file.run = {"bed": bed.name or socket.gethostname(), "subject": bed.subject, "start": start}
        for record in [one for one in file.earlier if one["event"] == "limits"][-1:]:
            bed.restore_limits(record)
        bed.outputs += [alarm_log.AlarmLog(bed, file), clips.Clips(bed, folder)]
        with bed.trying("learned states"):
            bed.outputs.append(learned_file.LearnedFile(bed, folder))
        if keeps_signal:
            with bed.trying("recording"):
                bed.outputs.append(recording.Recording(bed, folder, file.last_id, file.patient_id))
    bed.outputs.append(Trends(bed, ring, trends_folder))
    return file, ring
