"""Learn a recording's normal dynamics, and write a model."""

import argparse
import os
from typing import Any

from phasewatch.commands.options import add_recording_arguments, read_chosen
from phasewatch.times import span
from phasewatch.training.presets import PRESETS
from phasewatch_edge.bedside.console import printable
from phasewatch_edge.engine.state.change import NAMES
from phasewatch_edge.errors import InputError
from phasewatch_edge.files import check_writable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    parser.add_argument("-o", "--output", required=True, metavar="MODEL", help="the file to write")
    add_training_arguments(parser)
    parser.add_argument("--report", metavar="FILE.html", help="show what was learned")


def add_training_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--preset", choices=PRESETS, help="the kind of signal (default: by the channels' names)")
    add("--baseline", type=span, metavar="START:END", help="the stretch that is normal, in seconds")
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
    from phasewatch.reports import check_report
    from phasewatch.reports.accounts import describe_model, model_lines
    from phasewatch.training.train import train
    from phasewatch_edge.engine.model_file import is_model

    output = arguments.output
    check_writable(output)
    if os.path.exists(output) and os.path.getsize(output) and not is_model(output):
        raise InputError(f"{output} exists and is not a model; choose another name with -o")
    if arguments.report:
        check_report(arguments.report)
        if os.path.realpath(arguments.report) == os.path.realpath(output):
            raise InputError("the report would replace the model; give them different names")
    recording, chosen = read_chosen(arguments)
    options = training_options(arguments)
    options["channels"] = chosen
    model = train(recording, **options)
    model.save(output)
    for line in [*model_lines(describe_model(model)), f"Wrote {output}"]:
        print(printable(line))
    if arguments.report:
        from phasewatch.reports.training import write_training_report

        places = [recording.columns.index(column) for column in model.signal.columns]
        write_training_report(arguments.report, model, recording.select(places))


def _setting(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form DETECTOR.NAME=VALUE")
    return name.strip().replace("-", "_"), value.strip()
