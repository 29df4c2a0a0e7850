"""Train on a bed's own recording, over ssh, while the bed goes on watching."""

import argparse
import json
import shlex
import sys
import tempfile
import time
from pathlib import Path

from phasewatch.commands.train import (
    add_training_arguments,
    check_output,
    learned_lines,
    training_options,
)
from phasewatch.settings import check_range
from phasewatch_edge import InputError, load_model
from phasewatch_edge.bedside.console import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("host", metavar="HOST", help="as for ssh, such as pi@bed12.local")
    add(
        "--minutes",
        type=float,
        metavar="N",
        help="how many of the last calm minutes (default: 5, or as the present model had)",
    )
    add("--deploy", action="store_true", help="deploy the new model without asking")
    add("-o", "--output", metavar="MODEL", help="the file to write (default: named by the time)")
    add_training_arguments(parser)
    parser.set_defaults(channel=[])


def run(arguments: argparse.Namespace) -> None:
    from phasewatch.deploying import deploy
    from phasewatch.deploying.connection import connected
    from phasewatch.deploying.learning import comparison, learn
    from phasewatch.progress import progress_bar
    from phasewatch.recordings import read
    from phasewatch_edge.bedside.log.reading import latest_patient_id

    check_range("--minutes", arguments.minutes, 0.01, 1e7)
    if arguments.minutes and any(isinstance(one, tuple) for one in arguments.baseline or ()):
        raise InputError("--minutes and a span of --baseline each choose the baseline; give one")
    check_output(output := arguments.output or time.strftime("learned-%Y%m%d-%H%M%S.msgpack"))
    with connected(arguments.host) as bed, tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with progress_bar("Fetching"):
            bed.fetch(folder)
        if not (folder / "model.msgpack").stat().st_size:
            raise InputError(f"{bed.host} has no monitor yet; begin with `phasewatch deploy`")
        present = load_model(folder / "model.msgpack")
        try:
            recording = read(folder)
        except InputError as error:
            raise InputError(str(error).replace(name, bed.host)) from None
        with progress_bar("Training"):
            seconds = arguments.minutes and 60 * arguments.minutes
            model = learn(present, recording, seconds, training_options(arguments))
        model.save(output)
        state = json.loads((folder / "state.json").read_bytes())
        limits, af = state.get("heart_rate_limits"), state.get("watches_af") is not False
        for line in (
            *learned_lines(model, recording, arguments.baseline or ()),
            *comparison(present, model, recording, limits and tuple(limits), af=af),
            f"Wrote {output}.",
        ):
            print(printable(line), flush=True)
        if arguments.deploy or _is_wanted(bed.host):
            deploy(bed, model, {"patient_id": latest_patient_id(name)})
        else:
            command = shlex.join(["phasewatch", "deploy", output, bed.host])
            print(f"The bed keeps its model. To swap it:\n  {printable(command)}")


def _is_wanted(host: str) -> bool:
    try:
        is_asked = bool(sys.stdin and sys.stdin.isatty())
        return is_asked and input(f"Deploy it to {host}? [y/N] ").strip().lower() in ("y", "yes")
    except EOFError:
        return False
