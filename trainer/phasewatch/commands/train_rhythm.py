"""Train the model of the rhythm alarms on PhysioNet's labelled databases."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data",
        metavar="DATA",
        help="a folder that holds cudb, vfdb, mitdb, nsrdb, nstdb and challenge2015",
    )
    parser.add_argument("-o", "--output", metavar="MODEL", required=True, help="the file to write")


def run(arguments: argparse.Namespace) -> None:
    from phasewatch.progress import progress_bar
    from phasewatch.reports.accounts import describe_model, model_lines
    from phasewatch.rhythm.fitting import train_rhythm

    with progress_bar("Training"):
        model = train_rhythm(Path(arguments.data))
    model.save(arguments.output)
    print(*model_lines(describe_model(model)), sep="\n")
