"""Write a synthetic recording to train on, scan or replay."""

import argparse
from pathlib import Path

from phasewatch.settings import check_choice, check_range
from phasewatch_edge.errors import InputError
from phasewatch_edge.files import write_atomically

_OPENING = "time [s],"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "system",
        metavar="SYSTEM",
        help="patient, henon, lorenz, silnikov, baker, chua, rossler, logistic, arma, spikes "
        "or double-well",
    )
    parser.add_argument("-o", "--output", required=True, metavar="FILE.csv", help="where to write")
    parser.add_argument("--seed", type=int, default=0, help="another seed gives another run")


def run(arguments: argparse.Namespace) -> None:
    from phasewatch.reports.exports import check_own_file
    from phasewatch_sim.patient import synthetic_ecg
    from phasewatch_sim.systems import SYSTEMS

    check_choice("SYSTEM", arguments.system, "patient", *SYSTEMS)
    check_range("--seed", arguments.seed, 0, 2**32)
    if Path(arguments.output).suffix.lower() in (".edf", ".bdf", ".hea"):
        raise InputError(f"simulate writes CSV, not {arguments.output}; end the name in .csv")
    check_own_file(arguments.output, _OPENING)
    if arguments.system == "patient":
        values = synthetic_ecg(seconds=420, fibrillation_at=360, seed=arguments.seed)
        rate, heading, changes = 250.0, "ECG [mV]", [360.0]
    else:
        simulation = SYSTEMS[arguments.system](arguments.seed)
        values, rate, heading = simulation.values, 1.0, "x"
        changes = [start for start, _ in simulation.changes]
    rows = (f"{index / rate},{value}\n" for index, value in enumerate(values.tolist()))
    write_atomically(arguments.output, f"{_OPENING}{heading}\n{''.join(rows)}".encode())
    print(f"Wrote {len(values)} synthetic samples at {rate:g} Hz; they change at {changes[0]:g} s.")
