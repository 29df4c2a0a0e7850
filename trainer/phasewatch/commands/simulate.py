"""Write a synthetic recording to train on, scan or replay."""

import argparse
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path

from phasewatch.settings import check_choice, check_range
from phasewatch_edge.channels import Channel
from phasewatch_edge.errors import InputError
from phasewatch_edge.events import ARRHYTHMIAS
from phasewatch_edge.files import write_atomically

_OPENING = "time [s],"
_HISTORY = "entity_id,state,last_changed\nsensor.fridge_power,0,2024-03-04T00:00:00.000Z\n"
_PATIENT_RATE, _PATIENT_SECONDS, _ONSET_SECONDS = 250.0, 420.0, 360.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "system",
        metavar="SYSTEM",
        help="patient, pump, plug, eeg, henon, lorenz, silnikov, baker, chua, rossler, logistic, "
        "arma, spikes or double-well",
    )
    parser.add_argument("-o", "--output", required=True, metavar="FILE.csv", help="where to write")
    parser.add_argument("--seed", type=int, default=0, help="another seed gives another run")
    add = parser.add_argument_group("patient").add_argument
    add("--rhythm", choices=ARRHYTHMIAS, help="what follows sinus rhythm (default: vf)")
    add("--bpm", type=float, metavar="N", help="the rate of vt, bradycardia, tachycardia or af")
    add("--second-lead", action="store_true", help="add another ECG lead")
    add("--pulse", action="store_true", help="add a pulse wave")


def run(arguments: argparse.Namespace) -> None:
    from phasewatch.reports.exports import check_own_file
    from phasewatch_sim.examples import EXAMPLES
    from phasewatch_sim.systems import SYSTEMS

    check_choice("SYSTEM", arguments.system, "patient", "plug", *EXAMPLES, *SYSTEMS)
    check_range("--seed", arguments.seed, 0, 2**32)
    if Path(arguments.output).suffix.lower() in (".edf", ".bdf", ".hea"):
        raise InputError(f"simulate writes CSV, not {arguments.output}; end the name in .csv")
    check_own_file(arguments.output, _HISTORY if arguments.system == "plug" else _OPENING)
    if arguments.system == "patient":
        values, heading = _patient(arguments)
        rate, change = _PATIENT_RATE, _ONSET_SECONDS
    elif arguments.rhythm or arguments.bpm is not None or arguments.second_lead or arguments.pulse:
        raise InputError("--rhythm, --bpm, --second-lead and --pulse are for `simulate patient`")
    elif arguments.system == "plug":
        _write_history(arguments.output, arguments.seed)
        return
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


def _write_history(path: str, seed: int) -> None:
    """As Home Assistant exports it. The first row tells it from a real history, which is kept."""
    from phasewatch_sim.examples import plug

    (times, watts, change), start = plug(seed), datetime(2024, 3, 4)
    moments = (start + timedelta(seconds=time) for time in times[1:].tolist())
    rows = (
        f"sensor.fridge_power,{power:g},{moment.isoformat(timespec='milliseconds')}Z\n"
        for moment, power in zip(moments, watts[1:], strict=True)
    )
    write_atomically(path, f"{_HISTORY}{''.join(rows)}".encode())
    print(
        f"Wrote {len(times)} synthetic reports of a fridge's power; "
        f"from {start + timedelta(seconds=round(change))} UTC it runs without a stop."
    )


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
