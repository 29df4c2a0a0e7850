"""Trains on, scans and scores one recording."""

import logging
from collections.abc import Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from phasewatch.evaluation.label_table import Entry
from phasewatch.evaluation.labels import Label, read_labels
from phasewatch.evaluation.scores import Score, score, without
from phasewatch.recordings import as_recording
from phasewatch.scanning.episodes import Episode, episodes, overlap
from phasewatch.scanning.scan import scan
from phasewatch.training.baseline import sort_baselines
from phasewatch.training.train import train
from phasewatch_edge import Alarm, InputError, Model
from phasewatch_edge.engine.fields import LARGEST
from phasewatch_edge.events import CONDITIONS, RHYTHM_CONDITIONS, more_urgent
from phasewatch_edge.limits import HeartRateLimits

SCORED = tuple(name for name, (kind, _) in CONDITIONS.items() if kind == "physiological")
_TECHNICAL = tuple(name for name in CONDITIONS if name not in SCORED)
BASELINE_SECONDS = 300.0
# Five minutes of a slow signal hold too few samples to learn from.
BASELINE_SAMPLES = 2000

_warnings: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


@dataclass(frozen=True)
class Protocol:
    """What is done with every recording."""

    training: Mapping[str, Any] = field(default_factory=dict)  # The options of `train`.
    model: Model | None = None
    rate: float | None = None
    hold: float | None = None
    limits: HeartRateLimits | None = None
    af: bool = True
    annotators: Sequence[str] = ()
    table: Sequence[Entry] | None = None
    events: Sequence[str] = ()
    scales: Sequence[float] = ()  # Factors on the thresholds of `changed`, for the trade-off.


@dataclass
class Result:
    error: str | None = None
    warnings: list[str] = field(default_factory=list)
    baseline: Episode | None = None
    scores: dict[str, Score] = field(default_factory=dict)
    watched: tuple[str, ...] = ()  # The scored conditions that the model can raise.
    technical_seconds: float = 0.0
    curve: dict[float, Score] = field(default_factory=dict)


def evaluate_record(path: str, protocol: Protocol) -> Result:
    """Whatever goes wrong is in the result, so that the other recordings are not lost."""
    logging.getLogger("phasewatch").addFilter(_keep_with_record)
    token = _warnings.set(said := list[str]())
    try:
        result = _evaluate(path, protocol, said)
    except (InputError, OSError) as error:
        result = Result(error=str(error).removeprefix(f"{path}: "))
    except Exception as error:
        result = Result(error=f"unexpected {error!r}; try `phasewatch train` on it alone")
    finally:
        _warnings.reset(token)
    result.warnings = list(dict.fromkeys(said))
    return result


def default_baseline(labels: Sequence[Label], seconds: float, rate: float) -> Episode:
    """It ends well before the first event, whose run-up may already be abnormal."""
    calm = min((label.start for label in labels if _is_abnormal(label)), default=seconds)
    if calm <= 0:
        raise InputError("it begins with an event; give a --baseline, or a ready --model")
    return 0.0, min(calm / 2, max(BASELINE_SECONDS, BASELINE_SAMPLES / rate))


def with_scaled_thresholds(model: Model, scale: float) -> Model:
    def scaled(chart: dict[str, Any]) -> dict[str, Any]:
        return chart | {key: min(scale * chart[key], LARGEST) for key in ("threshold", "ceiling")}

    def widened(limit: dict[str, Any]) -> dict[str, Any]:
        return limit | {"sizes": [min(scale * size, LARGEST) for size in limit["sizes"]]}

    detectors = [
        entry
        | {"charts": [scaled(chart) for chart in entry["charts"]]}
        | {"limits": [widened(limit) for limit in entry.get("limits", ())]}
        for entry in model.content["detectors"]
    ]
    return Model({**model.content, "detectors": detectors})


def _evaluate(path: str, protocol: Protocol, said: list[str]) -> Result:
    choices, signal = (
        protocol.training.get("channels", ()),
        protocol.model and protocol.model.signal,
    )
    recording = as_recording(
        path, protocol.rate, hold=protocol.hold, choices=choices, signal=signal
    )
    channels = list(range(len(choices)))
    seconds = recording.samples / recording.rate
    found = read_labels(
        path, seconds, annotators=protocol.annotators, table=protocol.table, events=protocol.events
    )
    if found is None:
        said.append("it has no labels, so every alarm counts as false; see --labels, --annotator")
    labels, model = found or [], protocol.model
    spans = protocol.training.get("baseline")
    if model is None:
        spans = spans or default_baseline(labels, seconds, recording.rate)
        model = train(recording, **{**protocol.training, "baseline": spans, "channels": channels})
    ranges = sort_baselines(recording, spans)[0]
    baselines = [(first / recording.rate, stop / recording.rate) for first, stop in ranges]
    if protocol.model is None and not ranges:
        baselines = [tuple(model.content["training"]["baseline"])]
    scored = without([(0.0, seconds)], baselines)
    if not scored:
        raise InputError("the baseline leaves nothing to score; give a shorter --baseline")
    abnormal = [(label.start, label.end) for label in labels if _is_abnormal(label)]
    if overlap(abnormal, baselines):
        said.append("the baseline holds a labelled event; one that begins there is not scored")
    # It may be as irregular as `af`.
    flutter = [(label.start, label.end) for label in labels if label.kind == "flutter"]

    def alarms_of(model: Model) -> list[Alarm]:
        return scan(
            model, recording, channels=channels, heart_rate_limits=protocol.limits, af=protocol.af
        ).alarms

    def judge(alarms: list[Alarm], condition: str) -> Score:
        wanted = [
            (label.start, label.end)
            for label in labels
            if _is_wanted(label, condition, chosen=bool(protocol.events))
        ]
        stand_ins = episodes(alarms, more_urgent(condition), seconds)
        on, neutral = episodes(alarms, [condition], seconds), flutter if condition == "af" else []
        return score(on, wanted, scored, abnormal, stand_ins, neutral)

    alarms = alarms_of(model)
    rescanned = {
        scale: alarms if scale == 1 else alarms_of(with_scaled_thresholds(model, scale))
        for scale in protocol.scales
    }
    return Result(
        baseline=baselines[0] if baselines else None,
        scores={condition: judge(alarms, condition) for condition in SCORED},
        watched=_watched(model, af=protocol.af),
        technical_seconds=overlap(episodes(alarms, _TECHNICAL, seconds), scored),
        curve={scale: judge(raised, "changed") for scale, raised in rescanned.items()},
    )


def _watched(model: Model, *, af: bool) -> tuple[str, ...]:
    able = dict.fromkeys(RHYTHM_CONDITIONS, model.signal.has_rhythm)
    able |= {"changed": bool(model.content["detectors"]), "af": af and model.signal.has_af}
    return tuple(condition for condition in SCORED if able[condition])


def _is_wanted(label: Label, condition: str, *, chosen: bool) -> bool:
    """A rhythm alarm is wanted wherever a label names it, unless the events were `chosen`."""
    if condition == "changed":
        return label.is_event
    return label.kind == condition and (label.is_event or not chosen)


def _is_abnormal(label: Label) -> bool:
    return label.is_event or label.kind in ("vf", "vt", "asystole")


def _keep_with_record(record: logging.LogRecord) -> bool:
    """A worker's log would be lost, or would not say which recording it is about."""
    said = _warnings.get()
    if said is not None and record.levelno >= logging.WARNING:
        said.append(record.getMessage())
    return said is None
