"""Pictures, drawn with no window and no global state."""

import io
import os

from matplotlib.figure import Figure

from phasewatch_edge.errors import InputError
from phasewatch_edge.files import write_atomically


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def save_figure(figure: Figure, path: str | os.PathLike[str], dpi: int = 100) -> None:
    kind = os.path.splitext(path)[1].lower().removeprefix(".")
    if kind not in ("png", "svg", "pdf"):
        raise InputError(f"cannot draw {path}; end its name in .png, .svg or .pdf")
    picture = io.BytesIO()
    figure.savefig(picture, format=kind, dpi=dpi)
    write_atomically(path, picture.getvalue())
