"""Learn a recording's normal dynamics, and write a model."""

import argparse
import os
import re
import shlex
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from phasewatch.commands.options import add_recording_arguments, chosen_places, read_recording
from phasewatch.times import Span, span
from phasewatch.training.presets import PRESETS
from phasewatch_edge.bedside.console import printable
from phasewatch_edge.durations import duration
from phasewatch_edge.engine.model_file import is_model
from phasewatch_edge.engine.state.change import NAMES
from phasewatch_edge.errors import InputError
from phasewatch_edge.files import check_writable

if TYPE_CHECKING:
    from phasewatch.recordings import Recording
    from phasewatch_edge import Model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    parser.add_argument(
        "more", nargs="*", default=[], metavar="FILE", help="further baselines, taken whole"
    )
    parser.add_argument("-o", "--output", required=True, metavar="MODEL", help="the file to write")
    add_training_arguments(parser)
    parser.add_argument("--report", metavar="FILE.html", help="show what was learned")


def add_training_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--preset", choices=PRESETS, help="the kind of signal (default: by the channels' names)")
    add(
        "--baseline",
        type=_baseline,
        action="append",
        metavar="START:END|FILE",
        help="a stretch that is normal, in seconds or dates, or a whole file; repeatable",
    )
    add("--detectors", metavar="NAME,...", help=f"any of {', '.join(NAMES)} (default: by preset)")
    add("--false-alarms-per-hour", type=float, metavar="N", help="the rate of `changed` to aim at")
    add(
        "--run-length",
        type=float,
        metavar="SAMPLES",
        help="the same for slow signals: the mean number of samples between false alarms",
    )
    add(
        "--thresholds",
        choices=("calibrated", "paper"),
        default="calibrated",
        help="`paper` is the attractor paper's rule, which alarms dozens of times an hour",
    )
    add(
        "--set",
        type=_setting,
        action="append",
        default=[],
        metavar="DETECTOR.NAME=VALUE",
        help="a detector's option, such as attractor.lags=3,10; repeatable",
    )


def training_options(arguments: argparse.Namespace) -> dict[str, Any]:
    return {
        "preset": arguments.preset,
        "baseline": arguments.baseline,
        "channels": arguments.channel,
        "detectors": arguments.detectors,
        "false_alarms_per_hour": arguments.false_alarms_per_hour,
        "run_length": arguments.run_length,
        "thresholds": arguments.thresholds,
        "settings": dict(arguments.set),
    }


def run(arguments: argparse.Namespace) -> None:
    from phasewatch.progress import progress_bar
    from phasewatch.reports import check_report

    check_output(output := arguments.output)
    if arguments.report:
        check_report(arguments.report)
        if os.path.realpath(arguments.report) == os.path.realpath(output):
            raise InputError("the report would replace the model; give them different names")
    recording = read_recording(arguments)
    options = training_options(arguments)
    options["channels"] = chosen_places(arguments)
    options["baseline"] = [*(arguments.baseline or ()), *arguments.more] or None
    with progress_bar("Training"):
        from phasewatch.training.train import train

        model = train(recording, **options)
    model.save(output)
    for line in _closing_lines(arguments, model, recording):
        print(printable(line))
    if arguments.report:
        from phasewatch.reports.training import write_training_report

        places = [recording.columns.index(column) for column in model.signal.columns]
        write_training_report(arguments.report, model, recording.select(places))


def check_output(path: str) -> None:
    check_writable(path)
    if os.path.exists(path) and os.path.getsize(path) and not is_model(path):
        raise InputError(f"{path} exists and is not a model; choose another name with -o")


def learned_lines(model: "Model", recording: "Recording", baselines: Sequence[object]) -> list[str]:
    from phasewatch.reports.accounts import held

    notes, names = model.content["training"], [one.name for one in model.signal.channels]
    spans = [recording.span_text(*recording.range_of(one)) for one in notes["baselines"]]
    files = sum(isinstance(one, str) for one in baselines)
    spans += [f"{files} more file{'s' * (files > 1)}"] if files else []
    what = ", ".join(names) if len(names) < 4 else f"{len(names)} channels"
    return [
        f"Learned {what} from {duration(notes['seconds'])} of baseline: {', '.join(spans)}.",
        *([f"The model {held(model.signal.hold)}."] if model.signal.hold else []),
        *notes["verdict"],
    ]


def _closing_lines(
    arguments: argparse.Namespace, model: "Model", recording: "Recording"
) -> list[str]:
    options = [f"--rate={arguments.rate:.10g}"] if arguments.rate else []
    scan = ["phasewatch", "scan", arguments.output, arguments.recording, *options]
    return [
        *learned_lines(model, recording, [*(arguments.baseline or ()), *arguments.more]),
        f"Wrote {arguments.output}. Next, try it on a recording, or watch a live source:",
        f"  {shlex.join(scan)} --report scan.html",
        f"  phasewatch run {shlex.quote(arguments.output)} PORT --web 8080 --log alarms",
    ]


def _baseline(text: str) -> Span | str:
    is_file = os.path.exists(text) or os.path.isfile(f"{text}.hea")
    # A missing file gets the error of a file, not that of a span.
    return text if is_file or re.search(r"\.[A-Za-z]\w*$", text) else span(text)


def _setting(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form DETECTOR.NAME=VALUE")
    return name.strip().replace("-", "_"), value.strip()
