"""Run a model over a recording, and print its alarms."""

import argparse
import logging
from typing import TYPE_CHECKING

from phasewatch.commands.options import add_recording_arguments, chosen_places, read_recording
from phasewatch_edge import InputError, load_model
from phasewatch_edge.bedside.console import Console
from phasewatch_edge.commands.alarm_options import add_heart_arguments, add_relearn_argument
from phasewatch_edge.events import Summary, in_order

if TYPE_CHECKING:
    from phasewatch.evaluation.labels import Label


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a model file, or ecg for the ready one")
    add_recording_arguments(parser)
    add_heart_arguments(parser)
    add_relearn_argument(parser)
    parser.add_argument("--json", action="store_true", help="print events as JSON lines")
    parser.add_argument("--report", metavar="FILE.html", help="show what the monitor saw")
    parser.add_argument(
        "--export",
        action="append",
        default=[],
        metavar="FILE",
        help="write the alarms as FILE.csv, FILE.edf, or WFDB annotations RECORD.EXT; repeatable",
    )


def run(arguments: argparse.Namespace) -> None:
    from phasewatch.reports import check_report
    from phasewatch.reports.exports import check_export, export
    from phasewatch.scanning.episodes import alarm_spans
    from phasewatch.scanning.scan import Matched

    for path in arguments.export:
        check_export(path)
    if arguments.report:
        check_report(arguments.report)
    model = load_model(arguments.model)
    recording, chosen = read_recording(arguments, model.signal), chosen_places(arguments)
    source = Matched(
        model, recording, chosen, arguments.heart_rate, arguments.relearn_after, af=arguments.af
    )
    result, recording = source.scan(), source.recording
    console = Console(arguments.json, lambda at: recording.when(at) if recording.start else "")
    for event in in_order(result.alarms, result.relearnings):
        console.report(event)
    console.report(Summary(result.samples, result.missing))
    spans = alarm_spans(result.alarms, result.samples)
    for path in arguments.export:
        export(spans, recording, path)
    if arguments.report:
        from phasewatch.reports.scan import Findings, write_scan_report

        labels = _labels(arguments.recording, result.samples / recording.rate)
        found = Findings(
            recording,
            result.missing,
            spans,
            labels,
            source.auxiliary,
            arguments.heart_rate,
            result.relearnings,
            arguments.af,
        )
        write_scan_report(arguments.report, model, found, source.scored_blocks())


def _labels(recording: str, seconds: float) -> "list[Label]":
    from phasewatch.evaluation.labels import read_labels

    try:
        return read_labels(recording, seconds) or []
    except InputError as error:
        logging.getLogger("phasewatch").warning("the report shows no labels: %s", error)
        return []
