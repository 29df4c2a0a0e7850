"""Pictures of what each detector learned."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.spatial.distance import cdist

from phasewatch.arrays import Reals, restored, spread_evenly
from phasewatch.dynamics.delays import embed, information_delay, mutual_information
from phasewatch.dynamics.itd import decompose
from phasewatch.reports.plots import new_figure
from phasewatch_edge.durations import duration

_SHOWN_STEPS, _SHOWN_TEMPLATES = 500, 8


@dataclass(frozen=True)
class Learned:
    """One detector, and what it saw and made of the baseline."""

    parameters: dict[str, Any]
    notes: dict[str, Any]
    frames: Reals
    statistics: dict[str, Reals]
    rate: float  # The working one.


def draw_delays(
    axes: Axes, frames: Reals, chosen: Mapping[str, list[int]], stops: dict[str, Any] | None
) -> None:
    longest = max([20, *(lag for lags in chosen.values() for lag in lags)])
    lags = np.unique(np.linspace(1, 1.5 * longest, 60).astype(int))
    information = [mutual_information(frames[:20_000], int(lag)) for lag in lags]
    axes.plot(lags, information, color="black", label="mutual information (nats)")
    if stops:
        axes.plot(stops["lags"], stops["scores"], ":", color="black", label="SToPS score")
    for place, (name, own) in enumerate(chosen.items()):
        if len(own) > 1:
            axes.plot(own[1:], np.interp(own[1:], lags, information), "os^v"[place % 4], label=name)
    axes.set(title="Delay spectrum, and the lags chosen", xlabel="lag (working steps)")
    axes.legend()


def scores(seconds: Reals, scores: Mapping[str, Reals]) -> Figure:
    figure = new_figure(11, 0.7 + 1.2 * len(scores))
    rows = figure.subplots(len(scores), sharex=True, squeeze=False)[:, 0]
    for axes, (name, score) in zip(rows, scores.items(), strict=True):
        firsts = np.arange(0, len(score), len(score) // 3000 + 1)
        axes.plot(seconds[firsts], np.maximum.reduceat(score, firsts), linewidth=0.8)
        axes.axhline(1, color="tab:red", linestyle="--")
        axes.set(ylabel=name, ylim=(0, max(1.6, 1.05 * score.max())))
    return figure


def _attractor(shown: Learned) -> Figure:
    figure = new_figure(11, 4.2)
    left, right = figure.subplots(1, 2)
    nodes = _plane(left, shown, "nodes")
    first_edges, costs = restored(shown.parameters["first_edges"]), shown.parameters["costs"]
    likeliest = np.argsort(restored(costs), kind="stable")[:3000]
    sources = np.repeat(np.arange(len(nodes)), np.diff(first_edges))[likeliest]
    ends = np.stack([nodes[sources], nodes[restored(shown.parameters["targets"])[likeliest]]], 1)
    left.add_collection(LineCollection(list(ends), linewidth=0.3, alpha=0.25))
    left.scatter(nodes[:, 0], nodes[:, 1], s=3, color="black")
    _histogram(right, shown, "surprise")
    return figure


def _template(shown: Learned) -> Figure:
    figure = new_figure(11, 4.2)
    left, right = figure.subplots(1, 2)
    states = _plane(left, shown, "states")
    dots = left.scatter(states[:, 0], states[:, 1], s=6, c=restored(shown.parameters["futures"]))
    figure.colorbar(dots, ax=left, label="predicted value")
    _histogram(right, shown, "error")
    return figure


def _insync(shown: Learned) -> Figure:
    figure = new_figure(11, 3.8)
    levels, agreement, recurrence = figure.subplots(1, 3, width_ratios=[3, 2, 2])
    matrix = np.array(shown.notes["agreement"])
    frames = shown.frames[-_SHOWN_STEPS:]
    rows = [frames, *decompose(frames, len(matrix))]
    for place, row in enumerate(rows):
        colour = "tab:red" if place in shown.notes["levels"] else "grey"
        scaled = (row - np.nanmean(row)) / (np.nanmax(row) - np.nanmin(row) or 1)
        levels.plot(scaled - place, color=colour, linewidth=0.7)
    names = ["signal", *map(str, range(1, len(rows) - 1)), "trend"]
    levels.set_yticks(-np.arange(len(rows)), names)
    levels.set(title=f"Levels; chosen in red, base {shown.notes['base']}", xlabel="its last steps")
    edges = 0.5, len(matrix) + 0.5
    image = agreement.imshow(matrix, vmin=0, vmax=1, origin="lower", extent=(*edges, *edges))
    figure.colorbar(image, ax=agreement, shrink=0.7)
    agreement.set(title="Agreement", xlabel="level", xticks=range(1, len(matrix) + 1))
    agreement.set_yticks(range(1, len(matrix) + 1))
    delay = information_delay(frames)
    vectors = embed(frames, (0, delay, 2 * delay))
    recurrence.imshow(cdist(vectors, vectors), cmap="gray", origin="lower")
    recurrence.set(title="Recurrence: dark is near", xlabel="its last steps")
    return figure


def _sde(shown: Learned) -> Figure:
    figure = new_figure(11, 3.4)
    path, fitted, spectrum = figure.subplots(1, 3, width_ratios=[3, 2, 2])
    known = np.flatnonzero(np.isfinite(shown.statistics["latent"]))[-4 * _SHOWN_STEPS :]
    path.plot(shown.statistics["latent"][known], linewidth=0.7)
    path.set(title="First latent coordinate", xlabel="its last steps")
    for name in ("drift", "noise"):
        fitted.plot(shown.notes["latent"], shown.notes[name], label=name)
    fitted.axhline(0, color="grey", linewidth=0.5)
    fitted.set(title="Fitted equation", xlabel="latent coordinate")
    fitted.legend()
    eigenvalues = shown.notes["eigenvalues"]
    spectrum.bar(range(1, len(eigenvalues) + 1), eigenvalues)
    spectrum.set(title="Eigenvalues")
    return figure


def _linear(shown: Learned) -> Figure:
    figure = new_figure(11, 3.4)
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    for name, values in shown.statistics.items():
        if np.isfinite(values).any():
            left.hist(values[np.isfinite(values)], bins=60, histtype="step", label=name)
    left.set(xlabel="deviations on the baseline, of the worst channel", ylabel="steps")
    left.legend()
    count = len(shown.notes["doubts"])
    matrix = restored(shown.parameters["balancing"]).reshape(count, count)
    image = right.imshow(matrix / np.diag(matrix)[:, None], cmap="coolwarm", vmin=-1, vmax=1)
    figure.colorbar(image, ax=right)
    right.set(title="What balances each channel", xlabel="channel", ylabel="channel")
    return figure


def _range(shown: Learned) -> Figure:
    figure = new_figure(11, 2.8)
    left, right = figure.subplots(1, 2)
    for axes, name in ((left, "level"), (right, "move")):
        _histogram(axes, shown, name)
    for mode in shown.parameters["modes"]:
        left.axvline(mode, color="black", linestyle=":")
    return figure


def _window(shown: Learned) -> Figure:
    windows = shown.parameters["windows"]
    figure = new_figure(11, 2.8)
    row = figure.subplots(1, len(windows), sharey=True, squeeze=False)[0]
    for axes, window in zip(row, windows, strict=True):
        templates = restored(window["templates"]).reshape(window["points"], -1)
        axes.plot(spread_evenly(templates.T, _SHOWN_TEMPLATES).T, linewidth=0.7)
        axes.set(title=duration(window["points"] * window["block"] / shown.rate), xticks=[])
    row[0].set(ylabel="deviations")
    return figure


def _spectrum(shown: Learned) -> Figure:
    figure = new_figure(11, 3.4)
    titles = {"bands": "Spectrum", "envelopes": "Spectrum of the envelope"}
    for axes, (name, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        bank = shown.parameters[name]
        hertz, power = np.array(bank["centres"]) * shown.rate, np.add(bank["usual"], 1e-12)
        axes.semilogx(hertz, 10 * np.log10(power), "o-")
        axes.set_xticks(
            hertz[::-3], [f"{one:.0f}" if one > 9 else f"{one:.2g}" for one in hertz[::-3]]
        )
        axes.minorticks_off()
        axes.axhline(10 * np.log10(bank["floor"]), color="grey", linestyle=":")
        axes.set(title=title, xlabel="Hz", ylabel="dB against the whole signal")
    return figure


def _plane(axes: Axes, shown: Learned, name: str) -> Reals:
    lags = shown.parameters["lags"]
    other = min(1, len(lags) - 1)
    axes.set(xlabel="now (deviations)", ylabel=f"{lags[other]} steps before")
    return restored(shown.parameters[name]).reshape(-1, len(lags))[:, [0, other]].astype(float)


def _histogram(axes: Axes, shown: Learned, name: str) -> None:
    values = shown.statistics[name]
    axes.hist(values[np.isfinite(values)], bins=60)
    axes.set(xlabel=f"{name} on the baseline", ylabel="steps")


# Each detector's picture, and its caption.
PICTURES: dict[str, tuple[Callable[[Learned], Figure], str]] = {
    "attractor": (_attractor, "The network in two coordinates, with its likeliest transitions."),
    "template": (_template, "The template's states, coloured by the value that each predicts."),
    "insync": (_insync, "The ITD levels, how well they agree, and when the signal recurs."),
    "sde": (_sde, "The latent coordinate, its fitted drift and noise, and the map's spectrum."),
    "linear": (_linear, "How far its statistics strayed, and which channels move together."),
    "range": (_range, "Its values, with a dotted line at each mode, and its moves."),
    "window": (_window, "Some of the templates of each window."),
    "spectrum": (_spectrum, "The usual power in each band. Below the dots, a change counts less."),
}
