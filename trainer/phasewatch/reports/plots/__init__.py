"""Pictures, drawn with no window and no global state."""

import io
import os

from matplotlib.axis import Axis
from matplotlib.figure import Figure

from phasewatch.recordings import Recording
from phasewatch.reports.svg import time_ticks
from phasewatch_edge.errors import InputError
from phasewatch_edge.files import write_atomically


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def mark_times(axis: Axis, recording: Recording, start: int, stop: int) -> None:
    """Label an axis of seconds with clock times, or with dates if the recording has them."""
    ticks = time_ticks(recording, start, stop)
    labels = [label.replace(" ", "\n") if recording.start else label for _, label in ticks]
    axis.set_ticks([sample / recording.rate for sample, _ in ticks], labels)


def save_figure(figure: Figure, path: str | os.PathLike[str], dpi: int = 100) -> None:
    kind = os.path.splitext(path)[1].lower().removeprefix(".")
    if kind not in ("png", "svg", "pdf"):
        raise InputError(f"cannot draw {path}; end its name in .png, .svg or .pdf")
    picture = io.BytesIO()
    figure.savefig(picture, format=kind, dpi=dpi)
    write_atomically(path, picture.getvalue())
