"""Write a synthetic recording to train on, scan or replay."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from phasewatch.settings import check_choice, check_range
from phasewatch_edge.channels import Channel
from phasewatch_edge.errors import InputError
from phasewatch_edge.events import RHYTHM_CONDITIONS
from phasewatch_edge.files import write_atomically

_OPENING = "time [s],"
_PATIENT_RATE, _PATIENT_SECONDS, _ONSET_SECONDS = 250.0, 420.0, 360.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "system",
        metavar="SYSTEM",
        help="patient, pump, eeg, henon, lorenz, silnikov, baker, chua, rossler, logistic, arma, "
        "spikes or double-well",
    )
    parser.add_argument("-o", "--output", required=True, metavar="FILE.csv", help="where to write")
    parser.add_argument("--seed", type=int, default=0, help="another seed gives another run")
    add = parser.add_argument_group("patient").add_argument
    add("--rhythm", choices=RHYTHM_CONDITIONS, help="what follows sinus rhythm (default: vf)")
    add("--bpm", type=float, metavar="N", help="the rate of vt, bradycardia or tachycardia")
    add("--second-lead", action="store_true", help="add another ECG lead")
    add("--pulse", action="store_true", help="add a pulse wave")


def run(arguments: argparse.Namespace) -> None:
    from phasewatch.reports.exports import check_own_file
    from phasewatch_sim.examples import EXAMPLES
    from phasewatch_sim.systems import SYSTEMS

    check_choice("SYSTEM", arguments.system, "patient", *EXAMPLES, *SYSTEMS)
    check_range("--seed", arguments.seed, 0, 2**32)
    if Path(arguments.output).suffix.lower() in (".edf", ".bdf", ".hea"):
        raise InputError(f"simulate writes CSV, not {arguments.output}; end the name in .csv")
    check_own_file(arguments.output, _OPENING)
    if arguments.system == "patient":
        values, heading = _patient(arguments)
        rate, change = _PATIENT_RATE, _ONSET_SECONDS
    elif arguments.rhythm or arguments.bpm is not None or arguments.second_lead or arguments.pulse:
        raise InputError("--rhythm, --bpm, --second-lead and --pulse are for `simulate patient`")
    elif arguments.system in EXAMPLES:
        example, channels, rate, change = EXAMPLES[arguments.system](arguments.seed)
        values, heading = example.tolist(), _heading(channels)
    else:
        simulation = SYSTEMS[arguments.system](arguments.seed)
        values, heading = simulation.values.reshape(-1, 1).tolist(), "x"
        rate, change = 1.0, simulation.changes[0][0]
    rows = (f"{index / rate},{','.join(map(str, row))}\n" for index, row in enumerate(values))
    write_atomically(arguments.output, f"{_OPENING}{heading}\n{''.join(rows)}".encode())
    print(f"Wrote {len(values)} synthetic samples at {rate:g} Hz; they change at {change:g} s.")


def _patient(arguments: argparse.Namespace) -> tuple[list[list[float]], str]:
    """The rows, and their heading."""
    from phasewatch_sim.patient import ECG, PULSE, SECOND_LEAD, synthetic_patient

    wanted = {ECG: True, SECOND_LEAD: arguments.second_lead, PULSE: arguments.pulse}
    channels = tuple(channel for channel, is_wanted in wanted.items() if is_wanted)
    values = synthetic_patient(
        seconds=_PATIENT_SECONDS,
        rhythm=arguments.rhythm or "vf",
        onset=_ONSET_SECONDS,
        rhythm_rate=arguments.bpm,
        channels=channels,
        rate=_PATIENT_RATE,
        seed=arguments.seed,
    )
    return values.tolist(), _heading(channels)


def _heading(channels: Sequence[Channel]) -> str:
    return ",".join(f"{one.name} [{one.unit}]" if one.unit else one.name for one in channels)
