"""Make a printable page of a night, from the folder of a monitor's log."""

import argparse

from phasewatch.settings import check_range


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", metavar="LOG_FOLDER", help="what `run --log` wrote")
    add("-o", "--output", default="report.html", metavar="FILE.html", help="(default: report.html)")
    add("--hours", type=float, default=24, help="up to the log's last entry (default: 24)")
    add("--previous", action="store_true", help="the patient before the present one")


def run(arguments: argparse.Namespace) -> None:
    from phasewatch.reports import check_report
    from phasewatch.reports.night import read_night, write_night_report

    check_range("--hours", arguments.hours, 0.01, 24 * 31)
    check_report(arguments.output)
    night = read_night(arguments.folder, arguments.hours, previous=arguments.previous)
    write_night_report(arguments.output, night)
    print(f"Wrote {arguments.output}")
