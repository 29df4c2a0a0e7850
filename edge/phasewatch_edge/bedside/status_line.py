"""One line at the foot of a terminal, which shows that the monitor is alive."""

import os
import sys
import time

from phasewatch_edge.bedside.alarms.table import Record
from phasewatch_edge.bedside.alarms.words import summary_of
from phasewatch_edge.bedside.bed import Bed, Output
from phasewatch_edge.bedside.stdio import NonblockingStream
from phasewatch_edge.durations import duration

_SECONDS = 0.5


def status_text(state: Record) -> str:
    parts = [summary_of(state).replace("ALARM:", "ALARM")]
    if left := (state["relearning"] or {}).get("seconds_left"):
        parts.append(f"relearning for {duration(left)} more")
    parts += [f"{name} FAILING" for name in state["troubles"]]
    if state["pause_seconds"]:
        parts.append(f"sound paused {state['pause_seconds']:.0f} s")
    if state["heart_rate"] is not None:
        source = " from the pulse" if state["heart_rate_source"] == "pulse" else ""
        parts.append(f"{state['heart_rate']:.0f} bpm{source}")
    scores = state["scores"]
    parts += [f"{name} {scores[name]:.0%}" for name in ("changed", "vf") if name in scores]
    return " | ".join([*parts, f"{state['samples']} samples"])


class StatusLine(Output):
    def __init__(self, bed: Bed) -> None:
        self._bed, self._drawn_at = bed, 0.0
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, NonblockingStream) and stream.isatty():
                stream.prefix = "\x1b[K"  # Whatever is written next wipes the line first.

    def turn(self) -> None:
        if time.monotonic() - self._drawn_at >= _SECONDS:
            self._drawn_at = time.monotonic()
            try:
                columns = os.get_terminal_size(1).columns or 80
            except OSError:
                columns = 80
            sys.stdout.write(f"{status_text(self._bed.state())[: columns - 1]}\r")
