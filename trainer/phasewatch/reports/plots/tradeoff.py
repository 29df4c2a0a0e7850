"""Hits against their cost, over several sensitivities."""

from collections import defaultdict
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from phasewatch.evaluation.figures import Figures
from phasewatch.reports.plots import new_figure

_CURVES = {"hits": "at any time", "hits_by_10_s": "by 10 s", "hits_by_5_s": "by 5 s"}


def tradeoff_figure(points: Sequence[Figures]) -> Figure:
    """`points` is the curve of a report that has events and quiet time."""
    figure = new_figure(10, 4.6)
    by_rate, by_time = figure.subplots(1, 2, sharey=True)
    _draw(by_rate, points, [point["false_alarms_per_hour"] for point in points])
    _draw(by_time, points, [100 * point["time_falsely_on"] for point in points])
    for point in points:
        by_rate.hlines(_percent(point, "hits"), *point["false_alarms_per_hour_95"], alpha=0.3)
    by_rate.set(xlabel="false alarms an hour (bars: 95 % interval)", ylabel="events hit (%)")
    by_time.set(xlabel="falsely on (% of quiet time)", ylim=(-3, 119))
    by_time.legend(loc="lower right")
    figure.suptitle(
        f"Trade-off of the changed alarm: {points[0]['events']} events, "
        f"{points[0]['quiet_hours']:.2g} quiet hours; × marks the factor on its thresholds"
    )
    return figure


def _draw(axes: Axes, points: Sequence[Figures], costs: Sequence[float]) -> None:
    # Markers shrink, so that curves which coincide all show.
    for (key, label), size in zip(_CURVES.items(), (11, 7.5, 4), strict=True):
        hits = [_percent(point, key) for point in points]
        axes.plot(costs, hits, marker="o", markersize=size, label=label)
    scales = defaultdict(list)
    for point, cost in zip(points, costs, strict=True):
        scales[cost, _percent(point, "hits")].append(f"{point['scale']:g}")
    for place, names in scales.items():
        text = "×" + (names[0] if len(names) == 1 else f"{names[0]}–{names[-1]}")
        axes.annotate(
            text, place, xytext=(-3, 8), textcoords="offset points", fontsize=8, rotation=60
        )
    axes.update_datalim([(0, 0)])
    axes.grid(alpha=0.3)


def _percent(point: Figures, key: str) -> float:
    return float(100 * point[key] / point["events"])
