"""The page of a scan: what the monitor saw, and why each alarm fired."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from phasewatch.arrays import Reals, restored, spread_evenly
from phasewatch.dynamics.delays import complete, embed, information_delay
from phasewatch.evaluation.labels import Label
from phasewatch.evaluation.scores import length, without
from phasewatch.progress import progress_bar
from phasewatch.recordings import Recording
from phasewatch.reports import text, write_page
from phasewatch.reports.accounts import burden_text, describe_model, model_lines
from phasewatch.reports.excerpt import Excerpt
from phasewatch.reports.svg import Band, Strips, clock, portrait, spectrum
from phasewatch.scanning.episodes import Span, overlap
from phasewatch.scanning.scores import ScoredBlock
from phasewatch_edge import Alarm, Model
from phasewatch_edge.bedside.alarms.words import meaning, successor_text
from phasewatch_edge.bedside.log.af_ring import Burden
from phasewatch_edge.channels import Channel
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.engine.spectra import NormalSpectrum
from phasewatch_edge.events import ARRHYTHMIAS, UNWATCHED, Relearning
from phasewatch_edge.limits import HeartRateLimits

_WIDTH, _CLOSE_WIDTH = 1100, 820
_MOST_CHANNELS = 32
_MOST_CLOSE_CHANNELS = 5
_MOST_CLOSE_UPS = 2000
_MOST_PORTRAITS = 30
# Shared among the close-ups, so that many alarms make them coarser rather than the page huge.
_COLUMN_BUDGET = 150_000
_CLOSE_SECONDS, _FEWEST_CLOSE_SAMPLES, _MOST_CLOSE_SAMPLES = 10, 150, 20_000


@dataclass(frozen=True)
class Findings:
    recording: Recording
    missing: int
    spans: Sequence[Span]
    labels: Sequence[Label]
    auxiliary: Sequence[Channel] = ()
    limits: HeartRateLimits | None = None  # If not the model's.
    relearnings: Sequence[Relearning] = ()
    af: bool = True  # False if it was turned off.

    @property
    def rate(self) -> float:
        return self.recording.rate

    @property
    def samples(self) -> int:
        return self.recording.samples

    def when(self, alarm: Alarm) -> str:
        return self.recording.when(alarm.sample) if self.recording.start else clock(alarm.seconds)


@progress_bar("Drawing")
def write_scan_report(
    path: str, model: Model, found: Findings, blocks: Iterable[ScoredBlock]
) -> None:
    width = len(_channels(model, found))
    channels = list(range(min(width, _MOST_CHANNELS)))
    whole = Excerpt(0, found.samples, _WIDTH, channels)
    close_ups = _plan_close_ups(model, found)
    for block in blocks:
        samples = block.start + np.arange(len(block.values))
        for excerpt in (whole, *close_ups.values()):
            if len(samples) and excerpt.start <= samples[-1] and excerpt.stop > block.start:
                excerpt.add(block, samples)
    bands = _bands(found, close_ups.keys())
    dates = f" from {found.recording.when(0)}" if found.recording.start else ""
    parts = [
        f"<p><b>{_tally(found.spans)}</b> in {clock(found.samples / found.rate)}{dates} at "
        f"{found.rate:g} Hz, with {found.missing} of {found.samples} samples missing.</p>",
        *([f"<p>{_af_text(found)}</p>"] if model.signal.has_af else []),
        "<h2>The whole recording</h2>",
        '<p class="note">A score above its dashed line raises an alarm. Each column shows the '
        "full range of its samples. Click an alarm for its close-up.</p>",
        _strips(model, found, whole, bands, _WIDTH),
    ]
    if len(channels) < width:
        parts.append(f'<p class="note">Only the first {len(channels)} channels are drawn.</p>')
    normals: dict[int, NormalSpectrum] = {}
    if whole.rises:
        normals = {normal.channel: normal for normal in Runner(model).normal_spectra}
        spectra = (_spectrum(model, normals[channel], whole) for channel in sorted(whole.rises))
        parts.append(f'<div class="row">{"".join(f"<div>{one}</div>" for one in spectra)}</div>')
    if found.spans:
        parts.append("<h2>Each alarm</h2>")
    if len(close_ups) < len(found.spans):
        parts.append(f"<p>Only the {len(close_ups)} most urgent are drawn; export them all.</p>")
    for index, excerpt in close_ups.items():
        span = found.spans[index]
        picture = _strips(model, found, excerpt, bands, _CLOSE_WIDTH)
        first = next(iter(excerpt.signals))
        has_spectrum = first in excerpt.rises
        aside = (
            _spectrum(model, normals[first], excerpt)
            if has_spectrum
            else _portrait(model, span, excerpt)
        )
        parts += [
            f'<h3 id="a{index}">{index + 1}. {span.alarm.condition} at '
            f"{found.when(span.alarm)}</h3><p>{_explanation(span, found)}</p>",
            f'<div class="pair">{picture}<div>{aside}</div></div>',
        ]
    parts.append("<h2>The model</h2>")
    parts += [f"<p>{text(line.strip())}</p>" for line in model_lines(describe_model(model))]
    if found.limits:
        parts.append("<p>This scan used heart-rate limits of {:g}:{:g}.</p>".format(*found.limits))
    write_page(path, "What the monitor saw", parts)


def _channels(model: Model, found: Findings) -> list[Channel]:
    return [*model.signal.channels, *found.auxiliary]


def _plan_close_ups(model: Model, found: Findings) -> dict[int, Excerpt]:
    reach = int(np.clip(_CLOSE_SECONDS * found.rate, _FEWEST_CLOSE_SAMPLES, _MOST_CLOSE_SAMPLES))
    urgency = {"high": 0, "medium": 1, "technical": 2, "low": 3}
    chosen = sorted(range(len(found.spans)), key=lambda at: urgency[_style(found.spans[at])])
    chosen = chosen[:_MOST_CLOSE_UPS]
    columns = min(_CLOSE_WIDTH, _COLUMN_BUDGET // max(len(chosen), 1))
    names, excerpts = [channel.name for channel in _channels(model, found)], {}
    for rank, index in enumerate(chosen):
        alarm, detailed = found.spans[index].alarm, rank < _MOST_PORTRAITS
        channels = [names.index(name) for name in alarm.channels] or [0]
        if alarm.condition in ARRHYTHMIAS:
            channels += range(len(model.signal.channels), len(names))
        excerpts[index] = Excerpt(
            max(alarm.sample - reach, 0),
            min(alarm.sample + reach // 2, found.samples),
            _CLOSE_WIDTH if detailed else columns,
            list(dict.fromkeys(channels))[: _MOST_CLOSE_CHANNELS if detailed else 1],
            keep_frames=detailed and alarm.kind == "physiological",
            is_brief=not detailed,
        )
    return dict(sorted(excerpts.items()))


def _bands(found: Findings, linked: Iterable[int]) -> dict[str, list[Band]]:
    rows: dict[str, list[Band]] = {}
    links = {index: f"a{index}" for index in linked}
    for index, span in enumerate(found.spans):
        alarm = span.alarm
        title = f"{alarm.condition} at {found.when(alarm)}"
        band = Band(alarm.sample, span.stop, _style(span), title, links.get(index, ""))
        rows.setdefault(alarm.condition, []).append(band)
    ends = [step.sample for step in found.relearnings][1:]
    for step, end in zip(found.relearnings, [*ends, found.samples], strict=False):
        if step.state == "started":
            band = Band(step.sample, end, "technical", "relearning: changed is not watched")
            rows.setdefault("relearning", []).append(band)
    for label in found.labels:
        if label.kind != "normal":
            band = Band(label.start * found.rate, label.end * found.rate, "reference", label.name)
            rows.setdefault(f"label: {label.kind or 'other'}", []).append(band)
    return rows


def _strips(
    model: Model, found: Findings, excerpt: Excerpt, bands: dict[str, list[Band]], width: int
) -> str:
    strips = Strips(excerpt.start, excerpt.stop, found.recording, width)
    for name, row in bands.items():
        strips.bands(name, row, wash=row[0].style != "reference")
    height = max(32, 130 // len(excerpt.signals))
    for index, envelope in excerpt.signals.items():
        channel = _channels(model, found)[index]
        strips.signal(channel.name, channel.unit, envelope, height)
    for name, envelope in sorted(
        excerpt.scores.items(), key=lambda one: (one[0] != "changed", one[0])
    ):
        strips.score(name, envelope, 44)
    return strips.markup()


def _spectrum(model: Model, normal: NormalSpectrum, excerpt: Excerpt) -> str:
    name = text(model.signal.channels[normal.channel].name)
    return (
        f'{spectrum(normal, excerpt.rises[normal.channel])}<p class="note">The spectrum of {name}. '
        "Grey: the baseline. Red: each band's highest in this stretch.</p>"
    )


def _portrait(model: Model, span: Span, excerpt: Excerpt) -> str:
    samples, frames = excerpt.frames().T
    if not len(frames):
        return ""
    # The last quarter before the raise holds the evidence; the first half is mostly still calm.
    lead_up = span.alarm.sample - excerpt.start
    stored = _stored_states(model, next(iter(excerpt.signals)))
    calm = frames[samples < excerpt.start + lead_up / 2]
    lag = stored[0] if stored else information_delay(calm)
    cloud = stored[1] if stored else complete(embed(calm, (0, lag)))
    trajectory = embed(frames, (0, lag))[samples >= span.alarm.sample - lead_up / 4]
    source = "the baseline" if stored else "just before (this model stores no baseline states)"
    return (
        f"{portrait(spread_evenly(cloud, 1500), trajectory[:600], lag)}"
        f'<p class="note">Grey: {source}. Red: the path around the alarm.</p>'
    )


def _stored_states(model: Model, channel: int) -> tuple[int, Reals] | None:
    for entry in model.content["detectors"]:
        parameters = entry["parameters"]
        points, lags = parameters.get("nodes") or parameters.get("states"), parameters.get("lags")
        if points and entry["channels"] == [channel] and len(lags) > 1:
            return lags[1] - lags[0], restored(points).reshape(-1, len(lags))[:, :2].astype(float)
    return None


def _explanation(span: Span, found: Findings) -> str:
    alarm = span.alarm
    sentences = [f"{alarm.priority.capitalize()} priority: {meaning(alarm)}."]
    if alarm.detectors:
        verb = "passed its threshold" if alarm.condition == "changed" else "lacked samples"
        sentences.append(f"{' and '.join(alarm.detectors)} {verb}")
    if alarm.channels:
        many = len(alarm.channels) > 4
        where = f"{len(alarm.channels)} channels" if many else ", ".join(alarm.channels)
        sentences.append(f"{'on' if alarm.detectors else 'On'} {where}.")
    lasted = clock(round(span.stop / found.rate - alarm.seconds, 1))
    ending = f", and gave way to {successor_text(span.replaced_by)}" if span.replaced_by else ""
    sentences.append(f"It lasted {lasted}{ending if span.cleared else ', to the end'}.")
    if alarm.severity:
        reached = f", and reached {span.peak:.1f}" if span.peak else ""
        sentences.append(f"Its severity began at {alarm.severity:.1f}{reached}.")
    for label in found.labels:
        is_wanted = label.is_event or label.kind == alarm.condition
        if is_wanted and label.start - 30 <= alarm.seconds <= label.end:
            offset = alarm.seconds - label.start
            side = "after" if offset >= 0 else "before"
            sentences.append(f"It came {abs(offset):.1f} s {side} the label “{label.name}” began.")
            break
    return text(" ".join(sentences))


def _af_text(found: Findings) -> str:
    if not found.af:
        return "Atrial fibrillation: not watched, since --no-af turned it off."
    af, blind = (
        [(one.alarm.sample, one.stop) for one in found.spans if one.alarm.condition in conditions]
        for conditions in (["af"], UNWATCHED)
    )
    watched = without([(0, found.samples)], blind)
    return burden_text(
        Burden(len(af), overlap(af, watched) / found.rate, length(watched) / found.rate)
    )


def _tally(spans: Sequence[Span]) -> str:
    conditions = [span.alarm.condition for span in spans]
    counts = [f"{conditions.count(name)} × {name}" for name in dict.fromkeys(conditions)]
    return ", ".join(counts) or "No alarms"


def _style(span: Span) -> str:
    return "technical" if span.alarm.kind == "technical" else span.alarm.priority
