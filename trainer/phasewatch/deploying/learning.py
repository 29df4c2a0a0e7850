"""Trains on a bed's own recording, and sets the result beside the bed's present model."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from phasewatch.recordings import Recording
from phasewatch.scanning.episodes import Span, alarm_spans
from phasewatch.scanning.scan import Matched
from phasewatch.training.baseline import MOST_VALUES, calm_baselines, fewest_samples
from phasewatch.training.presets import PRESETS
from phasewatch.training.train import train
from phasewatch_edge import Model
from phasewatch_edge.channels.matching import match
from phasewatch_edge.durations import duration
from phasewatch_edge.events import CONDITIONS
from phasewatch_edge.limits import HeartRateLimits

_USUAL_SECONDS = 300.0
_MOST_LISTED = 8


def learn(
    present: Model, recording: Recording, seconds: float | None, options: dict[str, Any]
) -> Model:
    """On the present model's channels, and by default with its preset and length of baseline."""
    signal, notes = present.signal, present.content["training"]
    own = match(signal, recording.channels).columns[: len(signal.channels)]
    recording = recording.select(own)
    preset = options["preset"] or ("ecg" if signal.has_rhythm else notes.get("preset"))
    baseline = options["baseline"]
    if not any(isinstance(one, tuple) for one in baseline or ()):
        usual = 0 if signal.any_ecg else notes.get("seconds", 0)
        wanted = round((seconds or max(usual, _USUAL_SECONDS)) * recording.rate)
        shortest = fewest_samples(PRESETS[preset or "generic"], recording.rate)
        ranges = calm_baselines(
            recording, min(wanted, MOST_VALUES // len(own)), shortest, latest=True
        )
        spans = [(first / recording.rate, stop / recording.rate) for first, stop in ranges]
        baseline = [*spans, *(baseline or ())]
    chosen: dict[str, Any] = options | {"preset": preset, "baseline": baseline}
    model = train(recording, **chosen)
    return _placed_as(model, dict(zip(own, signal.columns, strict=True)), signal.width)


def _placed_as(model: Model, columns: dict[int, int], width: int) -> Model:
    """The recording holds only the channels that were watched. The source may have more."""
    signal = model.content["signal"]
    channels = [one | {"column": columns[one["column"]]} for one in signal["channels"]]
    return Model({**model.content, "signal": signal | {"width": width, "channels": channels}})


def comparison(
    present: Model,
    new: Model,
    recording: Recording,
    limits: HeartRateLimits | None,
    *,
    af: bool = True,
) -> Iterator[str]:
    """What each would have raised over the whole recording."""
    found = [_spans(model, recording, limits, af) for model in (present, new)]
    yield f"Over the kept {duration(recording.samples / recording.rate)}, baseline included:"
    yield f"  {'':14}{'present model':26}new model"
    counts = [Counter(span.alarm.condition for span in spans) for spans in found]
    for condition in (one for one in CONDITIONS if one == "changed" or any(n[one] for n in counts)):
        cells = [_cell(spans, condition, recording.rate) for spans in found]
        yield f"  {condition:14}{cells[0]:26}{cells[1]}"
    changes = [span for span in found[1] if span.alarm.condition == "changed"]
    if changes:
        which = f"last {_MOST_LISTED} " * (len(changes) > _MOST_LISTED)
        yield f"The new model's {which}alarms of `changed`:"
    for span in changes[-_MOST_LISTED:]:
        length = duration(max(span.stop - span.alarm.sample, 1) / recording.rate)
        ending = f"for {length}" if span.cleared else "AND STILL ON, so it would alarm at once"
        yield f"  {recording.when(span.alarm.sample)} {ending}"


def _spans(
    model: Model, recording: Recording, limits: HeartRateLimits | None, af: bool
) -> list[Span]:
    scan = Matched(model, recording, (), limits if model.signal.has_rhythm else None, af=af).scan()
    return alarm_spans(scan.alarms, scan.samples)


def _cell(spans: Sequence[Span], condition: str, rate: float) -> str:
    lengths = [span.stop - span.alarm.sample for span in spans if span.alarm.condition == condition]
    return f"{len(lengths)}, on for {duration(max(sum(lengths), 1) / rate)}" if lengths else "none"
