"""The cross-prediction map as a picture."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from phasewatch.arrays import Reals
from phasewatch.dynamics.stationarity import Stretch


def draw_map(
    axes: Axes, errors: Reals, found: Sequence[Stretch], seconds: float, origin: float = 0.0
) -> None:
    """`seconds` is the length of a segment, and `origin` the time of the first."""
    ends = origin, origin + len(errors) * seconds
    image = axes.imshow(errors, origin="lower", extent=(*ends, *ends), cmap="viridis", vmin=0)
    axes.figure.colorbar(image, ax=axes, label="prediction error (deviations)")
    for stretch in found:
        corner, side = origin + stretch.first * seconds, (stretch.stop - stretch.first) * seconds
        axes.add_patch(Rectangle((corner, corner), side, side, fill=False, color="white"))
        middle = corner + side / 2
        axes.text(middle, middle, stretch.name, color="white", ha="center", va="center")
    axes.set(xlabel="predicted segment", ylabel="predicting segment")
    axes.set_title("Stationarity: dark blocks are alike")
