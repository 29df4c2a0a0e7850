"""Score alarms against labelled recordings."""

import argparse
import json
import logging
from typing import TYPE_CHECKING, Any

from phasewatch.commands.options import add_recording_arguments
from phasewatch.commands.train import add_training_arguments, training_options
from phasewatch_edge import InputError, load_model
from phasewatch_edge.commands.alarm_options import add_heart_arguments
from phasewatch_edge.files import check_writable

if TYPE_CHECKING:
    from phasewatch.evaluation.record import Protocol

_SCALES = (0.125, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0)
_MOST_JOBS = 256

_log = logging.getLogger("phasewatch")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_recording_arguments(parser)
    add(
        "more", nargs="*", default=[], metavar="RECORDING", help="more; any may be a folder of them"
    )
    add("--model", metavar="MODEL", help="use a ready model, instead of training on each")
    add_heart_arguments(parser)
    add("--labels", metavar="FILE.csv", help="intervals, as record,start,end,label")
    add(
        "--annotator", type=_names, default=[], metavar="EXT,...", help="WFDB labels (default: atr)"
    )
    add("--events", type=_names, default=[], metavar="LABEL,...", help="the labels that count")
    add("--json", action="store_true", help="print the figures as JSON")
    add("--curve", metavar="FILE.png", help="draw hits against false alarms, for `changed`")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--jobs", type=int, metavar="N", help="recordings at a time (default: one a core)")
    where("--cluster", metavar="ADDRESS", help="a Dask scheduler whose workers see the same files")
    add_training_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    from phasewatch.evaluation.figures import report
    from phasewatch.evaluation.folders import find_recordings
    from phasewatch.evaluation.table import report_lines
    from phasewatch.evaluation.workers import on_cluster, on_cores
    from phasewatch.progress import progress_bar
    from phasewatch.settings import check_range

    check_range("--jobs", arguments.jobs, 1, _MOST_JOBS)
    if arguments.curve is not None:
        _check_picture(arguments.curve)
    protocol = _protocol(arguments)
    recordings = find_recordings([arguments.recording, *arguments.more], arguments.labels)
    paths = list(recordings.values())
    if len(paths) > 1 and protocol.table and protocol.table[0].record is None:
        raise InputError(
            f"{arguments.labels} does not say whose labels it holds; add a record column"
        )
    if arguments.cluster is None:
        running = on_cores(paths, protocol, arguments.jobs)
    else:
        running = on_cluster(paths, protocol, arguments.cluster)
    results = {}
    with progress_bar("Evaluating", len(paths), unit="recording") as bar:
        for name, result in zip(recordings, running, strict=True):
            results[name] = result
            bar.update()
    with progress_bar("Scoring"):
        found = report(results)
    if not found["records"]:
        first = found["failed"][0]
        raise InputError(f"no recording could be scored. {first['record']}: {first['error']}")
    for name, result in results.items():
        for warning in [f"not scored: {result.error}"] if result.error else result.warnings:
            _log.warning("%s: %s", name, warning)
    if not any(found["total"]["conditions"][name]["events"] for name in found["total"]["watched"]):
        _log.warning("no event was scored; if there should be some, see --events and --labels")
    print(json.dumps(found) if arguments.json else "\n".join(report_lines(found)))
    if arguments.curve is not None:
        _draw(found["curve"], arguments.curve)


def _protocol(arguments: argparse.Namespace) -> "Protocol":
    from pathlib import Path

    from phasewatch.evaluation.label_table import read_table
    from phasewatch.evaluation.record import Protocol

    training = training_options(arguments)
    if arguments.model is not None:
        for name, value in training.items():
            if name not in ("baseline", "channels") and value not in (None, {}, "calibrated"):
                option = "set" if name == "settings" else name.replace("_", "-")
                raise InputError(f"--{option} is for training, and --model is ready; give one")
    if arguments.labels is not None and arguments.annotator:
        raise InputError("--labels and --annotator each say where the labels are; give one")
    return Protocol(
        training=training,
        model=None if arguments.model is None else load_model(arguments.model),
        rate=arguments.rate,
        hold=arguments.hold,
        limits=arguments.heart_rate,
        af=arguments.af,
        annotators=[name.lstrip(".") for name in arguments.annotator],
        table=None if arguments.labels is None else read_table(Path(arguments.labels)),
        events=arguments.events,
        scales=_SCALES if arguments.curve else (),
    )


def _check_picture(path: str) -> None:
    if not path.lower().endswith((".png", ".svg", ".pdf")):
        raise InputError(f"--curve cannot draw {path!r}; end its name in .png, .svg or .pdf")
    check_writable(path)


def _draw(points: list[dict[str, Any]], path: str) -> None:
    from phasewatch.reports.plots import save_figure
    from phasewatch.reports.plots.tradeoff import tradeoff_figure

    if not points[0]["events"] or not points[0]["quiet_hours"]:
        raise InputError("a curve needs both events and quiet time; add recordings that hold them")
    save_figure(tradeoff_figure(points), path)


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]
