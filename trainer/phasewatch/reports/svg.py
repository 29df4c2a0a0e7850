"""Strips, phase portraits and spectra as small SVG, so that a page can hold a thousand of them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import pairwise

import numpy as np

from phasewatch.arrays import Reals
from phasewatch.recordings import Recording
from phasewatch.reports import text
from phasewatch.reports.excerpt import Envelope
from phasewatch_edge.engine.spectra import NormalSpectrum

_LEFT = 125
_LEAST_SCORE_TOP = 1.7
_SHORTEST_DATED = 5.0  # Seconds. Ticks within less would need fractions of one.
_TICK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14_400, 43_200, 86_400)


@dataclass(frozen=True)
class Band:
    """A labelled stretch of samples."""

    start: float
    stop: float
    style: str
    title: str
    link: str = ""


class Strips:
    """Rows that share one axis of time."""

    def __init__(self, start: int, stop: int, recording: Recording, width: int) -> None:
        self._start, self._stop, self._recording, self._width = start, stop, recording, width
        self._parts: list[str] = []
        self._washes: list[Band] = []
        self._y = 2

    def bands(self, name: str, bands: Sequence[Band], *, wash: bool = False) -> None:
        """With `wash`, they also tint the whole picture."""
        shown = [band for band in bands if band.stop >= self._start and band.start < self._stop]
        if shown:
            self._label(name, 11)
            for band in shown:
                shape = self._rectangle(band, self._y, 13, band.style)
                shape = f"<g><title>{text(band.title)}</title>{shape}</g>"
                self._parts.append(f'<a href="#{band.link}">{shape}</a>' if band.link else shape)
            self._washes += shown if wash else []
            self._y += 17

    def signal(
        self,
        name: str,
        unit: str,
        envelope: Envelope,
        height: int,
        extent: tuple[float, float] | None = None,
    ) -> None:
        low, high = extent or (np.fmin.reduce(envelope.lows), np.fmax.reduce(envelope.highs))
        self._label(name, height / 2)
        words = "no values" if np.isnan(low) else f"{low:.3g} to {high:.3g} {unit}"
        self._label(words, height / 2 + 14, style="")
        self._curve(envelope.ends, low, high, height, "line", bridge=False)

    def score(self, name: str, envelope: Envelope, height: int, *, bridge: bool = True) -> None:
        """On a logarithmic scale, so that the limit stays in sight under a large severity."""
        highest = np.nanmax(envelope.highs, initial=0)
        top = math.log1p(max(highest, _LEAST_SCORE_TOP))
        self._label("severity" if name == "changed" else f"{name} score", height / 2)
        if highest > _LEAST_SCORE_TOP:
            self._label(f"up to {highest:.3g}", height / 2 + 14, style="")
        y = self._y + 3 + round(height * (1 - math.log1p(1) / top))
        self._parts.append(f'<path class="limit" d="M{_LEFT} {y}H{self._width}"/>')
        self._curve(np.log1p(envelope.ends.clip(0)), 0, top, height, "line score", bridge=bridge)

    def markup(self) -> str:
        under = [self._rectangle(band, 0, self._y, f"{band.style} wash") for band in self._washes]
        for sample, label in time_ticks(self._recording, self._start, self._stop):
            x = self._x(sample)
            anchor = "end" if x > self._width - 60 else "middle"
            under.append(
                f'<path class="rule" d="M{x} 0V{self._y}"/>'
                f'<text x="{x}" y="{self._y + 13}" text-anchor="{anchor}">{label}</text>'
            )
        content = "".join(under + self._parts)
        return f'<svg viewBox="0 0 {self._width} {self._y + 18}">{content}</svg>'

    def _x(self, sample: float) -> int:
        share = min(max((sample - self._start) / (self._stop - self._start), 0), 1)
        return round(_LEFT + share * (self._width - _LEFT))

    def _rectangle(self, band: Band, y: int, height: int, style: str) -> str:
        x = min(self._x(band.start), self._width - 2)
        width = max(self._x(band.stop) - x, 2)
        return f'<rect class="{style}" x="{x}" y="{y}" width="{width}" height="{height}"/>'

    def _label(self, name: str, down: float, style: str = "name") -> None:
        short = name if len(name) <= 20 else f"{name[:19]}…"
        self._parts.append(f'<text class="{style}" y="{self._y + down:.0f}">{text(short)}</text>')

    def _curve(
        self, ends: Reals, low: float, high: float, height: int, style: str, *, bridge: bool
    ) -> None:
        """With `bridge`, a column without a value is no gap: scores come only now and then."""
        xs = np.linspace(_LEFT, self._width, len(ends))
        # Every other column runs downwards, which joins them with the shortest strokes.
        ends[1::2] = ends[1::2, ::-1]
        shares = np.clip((ends.ravel() - low) / ((high - low) or 1), 0, 1)
        points = np.column_stack([xs.repeat(2), self._y + 3 + height * (1 - shares)])
        points = points[np.isfinite(shares)] if bridge else points
        self._parts.append(f'<path class="{style}" d="{_path(points)}"/>')
        self._y += height + 8


def portrait(cloud: Reals, trajectory: Reals, lag: int) -> str:
    """Points of the baseline, with a path over them."""
    known = np.vstack([cloud, trajectory, [[0, 0]]])
    reach = np.nanquantile(known, [0.001, 0.999])
    scale = 220 / (float(np.ptp(reach)) or 1)

    def placed(points: Reals) -> Reals:
        return np.asarray([20, 230] + (points - reach[0]) * [scale, -scale]).clip(-999, 999)

    dots = "".join(f"M{x:.0f} {y:.0f}h0" for x, y in np.unique(placed(cloud).round(), axis=0))
    return (
        f'<svg viewBox="0 0 250 250"><path class="line path" d="{_path(placed(trajectory))}"/>'
        f'<path class="line cloud" d="{dots}"/>'
        f'<text x="130" y="246" text-anchor="middle">now, against {lag} steps before</text></svg>'
    )


def spectrum(normal: NormalSpectrum, rises: Reals) -> str:
    """Bars for the baseline's power in each band, under a line at `rises` times their amplitude."""
    usual = np.array(normal.normal)
    risen = usual + 20 * np.log10(rises)
    low, high = usual.min() - 3, max(risen.max(), usual.max() + 12)
    edges = np.linspace(2, 248, len(usual) + 1)
    tops, line = (16 + 194 * np.minimum((high - one) / (high - low), 1) for one in (usual, risen))
    bars = "".join(
        f"M{left:.0f} 210V{top:.0f}H{right - 1:.0f}V210"
        for (left, right), top in zip(pairwise(edges), tops, strict=True)
    )
    steps = np.column_stack([edges.repeat(2)[1:-1], line.repeat(2)])
    ticks = "".join(
        f'<text x="{x}" y="224" text-anchor="{anchor}">{normal.hertz[band]:,.0f} Hz</text>'
        for x, anchor, band in ((2, "start", 0), (125, "middle", len(usual) // 2), (248, "end", -1))
    )
    return (
        f'<svg viewBox="0 0 250 230"><text y="11">{high - low:.0f} dB from foot to top</text>'
        f'<path class="normal" d="{bars}"/><path class="line path" d="{_path(steps)}"/>'
        f"{ticks}</svg>"
    )


def clock(seconds: float) -> str:
    if seconds < 3600:
        return f"{round(seconds, 3):g} s"
    days, rest = divmod(round(seconds), 86_400)
    hours = f"{rest // 3600}:{rest // 60 % 60:02}:{rest % 60:02}"
    return hours if not days else f"{days} d {hours}" if rest else f"{days} d"


def time_ticks(recording: Recording, start: int, stop: int) -> list[tuple[float, str]]:
    """Samples at round times, with their labels: dates if the recording has them."""
    rate, first = recording.rate, recording.date_of(start)
    if first is None or stop - start < _SHORTEST_DATED * rate:
        return [(seconds * rate, clock(seconds)) for seconds in _ticks(start / rate, stop / rate)]
    midnight = first.replace(hour=0, minute=0, second=0, microsecond=0)
    offset = (first - midnight).total_seconds()
    ticks = list(_ticks(offset, offset + (stop - start) / rate, 5))
    is_daily, is_minutely = (all(tick % unit == 0 for tick in ticks) for unit in (86_400, 60))
    form = "%Y-%m-%d" + ("" if is_daily else " %H:%M" if is_minutely else " %H:%M:%S")
    dates = (midnight + timedelta(seconds=tick) for tick in ticks)
    return [(recording.sample_at(date), f"{date:{form}}") for date in dates]


def _ticks(start: float, stop: float, most: int = 8) -> Iterator[float]:
    rough = (stop - start) / most
    step = next((float(step) for step in _TICK_STEPS if step >= rough), None)
    if step is None or rough < 0.5:
        unit = 1 if step else 86_400
        step = unit * 10 ** math.floor(math.log10(rough / unit))
        step *= next(factor for factor in (1, 2, 5, 10) if step * factor >= rough)
    return (index * step for index in range(math.ceil(start / step), math.floor(stop / step) + 1))


def _path(points: Reals) -> str:
    """Relative moves between whole pixels, with the pen lifted at each NaN."""
    parts, last = [], None
    for x, y in points.round().tolist():
        if math.isnan(x + y):
            last = None
            continue
        if last is None:
            parts.append(f"M{x:.0f} {y:.0f}l0 0")
        elif (x, y) != last:
            parts.append(f" {x - last[0]:.0f} {y - last[1]:.0f}")
        last = x, y
    return "".join(parts).replace(" -", "-")
