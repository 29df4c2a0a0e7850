"""Map where a recording's dynamics are alike, by cross-prediction."""

import argparse
import json
import math
from typing import TYPE_CHECKING, Any

from phasewatch.commands.options import add_recording_arguments, read_recording
from phasewatch.settings import check_range
from phasewatch_edge.errors import InputError
from phasewatch_edge.files import check_writable

if TYPE_CHECKING:
    from phasewatch.recordings import Recording

_DEFAULT_SEGMENTS = 40
_MOST_SEGMENTS = 500
_MOST_VALUES = 100_000_000
# Past this many pairs of vectors, each segment is thinned evenly.
_MOST_PAIRS = 2e10
_SHADES = " .:-=+*#%@"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    add = parser.add_argument
    add("--segment", type=int, metavar="N", help="samples a segment (default: 40 segments)")
    add("--dimension", type=int, default=2, metavar="M", help="of the delay vector (default: 2)")
    add("--radius", type=float, default=0.25, metavar="R", help="in deviations (default: 0.25)")
    add("--delay", type=int, default=1, metavar="N", help="in samples (default: 1)")
    add("--picture", metavar="FILE.png", help="also draw the map, as PNG, SVG or PDF")
    add("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> None:
    from phasewatch.dynamics.stationarity import Predictor, cross_prediction, stretches
    from phasewatch.progress import progress_bar

    check_range("--dimension", arguments.dimension, 1, 16)
    check_range("--radius", arguments.radius, 1e-6, 100)
    check_range("--delay", arguments.delay, 1, 10_000)
    if arguments.picture:
        check_writable(arguments.picture)
    recording = read_recording(arguments)
    channels = len(recording.channels)
    if recording.samples * channels > _MOST_VALUES:
        raise InputError(f"the map takes at most {_MOST_VALUES:,} values; choose one --channel")
    segment = _segment(arguments, recording.samples)
    kept = int(math.sqrt(_MOST_PAIRS / channels) / (recording.samples // segment))
    predictor = Predictor(arguments.dimension, arguments.radius, arguments.delay, kept, kept)
    with progress_bar("Mapping"):
        errors = cross_prediction(recording.values, segment, predictor)
    found, seconds = stretches(errors), segment / recording.rate
    if all(stretch.name == "-" for stretch in found):
        raise InputError("the recording is flat or missing throughout; choose another --channel")
    facts = {
        "segment": segment,
        "rate": recording.rate,
        "errors": [[None if math.isnan(e) else e for e in row] for row in errors.tolist()],
        "stretches": [
            {"name": one.name, "start": one.first * seconds, "end": one.stop * seconds}
            for one in found
        ],
    }
    if arguments.picture:
        from phasewatch.reports.plots import mark_times, new_figure, save_figure
        from phasewatch.reports.plots.stationarity import draw_map

        figure = new_figure(6.5, 5.5)
        axes = figure.subplots()
        draw_map(axes, errors, found, seconds)
        mark_times(axes.xaxis, recording, 0, len(errors) * segment)
        mark_times(axes.yaxis, recording, 0, len(errors) * segment)
        save_figure(figure, arguments.picture)
    print(json.dumps(facts) if arguments.json else _as_text(facts, recording))


def _segment(arguments: argparse.Namespace, samples: int) -> int:
    shortest = max(10, 4 * arguments.dimension * arguments.delay)
    segment: int | None = arguments.segment
    if segment is None:
        segment = max(samples // _DEFAULT_SEGMENTS, min(200, samples // 4), shortest)
    if samples < 2 * shortest:
        raise InputError(f"the recording has {samples} samples, but a map needs {2 * shortest}")
    check_range("--segment", segment, max(shortest, samples // _MOST_SEGMENTS), samples // 2)
    return segment


def _as_text(facts: dict[str, Any], recording: "Recording") -> str:
    known = [error for row in facts["errors"] for error in row if error is not None]
    low, high = min(known), max(known)
    steps = (len(_SHADES) - 1) / max(high - low, 1e-12)
    lines = [
        f"{len(facts['errors'])} segments of {facts['segment']} samples. Each row predicts each "
        f"column, with errors from {low:.3g} (blank) to {high:.3g} (@) deviations."
    ]
    for index, row in enumerate(facts["errors"]):
        shades = ("?" if error is None else _SHADES[round((error - low) * steps)] for error in row)
        lines.append(f"{index:4} |{''.join(shades)}|")
    lines.append("Stretches of like dynamics:")
    for one in facts["stretches"]:
        start, end = (
            recording.when(round(one[name] * recording.rate)) for name in ("start", "end")
        )
        lines.append(f"  {one['name']}  {start.removesuffix(' s')} to {end}")
    return "\n".join(lines)
