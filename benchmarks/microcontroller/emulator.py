"""Builds a library's UART example with arm-none-eabi-gcc, and feeds it under qemu."""

import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phasewatch.arrays import Reals
from phasewatch_edge import Alarm

Event = tuple[int, str, str]  # The sample, the state and the condition.


class Run(NamedTuple):
    events: list[Event]
    readings: list[tuple[int, float, float]]  # Each second: the sample, heart rate and severity.
    costs: list[list[int]]  # As `measure.c` gives them.


def build(library: Path, *options: str, is_measured: bool = False) -> Path:
    example = library / "examples/uart"
    if is_measured:
        source = Path(__file__).with_name("measure.c")
        options += (f"MORE=-I. {source} -Wl,--wrap=phasewatch_push",)
    subprocess.run(["make", "-sB", "-C", example, *options], check=True)
    return example


@contextmanager
def output(example: Path, text: bytes, *, hurry: bool = False) -> Iterator[Iterator[list[str]]]:
    """The words of each line that the example writes, as it reads `text`.

    Its clock counts instructions, so a busy workstation is not taken for a silent sensor.
    With `hurry`, each takes a microsecond and not a nanosecond, so that a silence is soon over.
    """
    clock = f"QEMU_MORE=-icount shift={10 if hurry else 0}"
    command = ["make", "-s", "-C", str(example), "run", clock]
    with tempfile.TemporaryFile() as uart:
        uart.write(text)
        uart.seek(0)
        with subprocess.Popen(command, stdin=uart, stdout=-1, stderr=-3, text=True) as qemu:
            assert qemu.stdout
            try:
                yield (line.split() for line in qemu.stdout)
            finally:
                qemu.terminate()


def as_text(values: Reals) -> bytes:
    rows = np.reshape(values, (len(values), -1)).tolist()
    return "".join(",".join(f"{one:.9g}" for one in row) + "\n" for row in rows).encode()


def run(example: Path, text: bytes) -> Run:
    """The text must end with a whole second."""
    found, last = Run([], [], []), text.count(b"\n") - 1
    with output(example, text) as lines:
        for words in lines:
            if words[0] == "#":
                found.costs.append([int(word, 16) for word in words[1:]])
            elif words[0].isdigit() and words[1] == "heart_rate":
                numbers = (float(word.replace("none", "nan")) for word in words[2::2])
                found.readings.append((int(words[0]), next(numbers), next(numbers)))
                if int(words[0]) >= last:
                    return found
            elif words[0].isdigit():
                found.events.append((int(words[0]), words[1], words[2]))
            elif words != ["self-test", "passed"]:
                raise RuntimeError(f"the example said: {' '.join(words)}")
    raise RuntimeError("qemu ended early")


def events_of(alarms: Sequence[Alarm]) -> list[Event]:
    """A further change leaves `changed` on, so a chip has no event for it."""
    events = {(one.sample, one.state, one.condition) for one in alarms}
    renewals = {one.sample for one in alarms if one.replaced_by == "changed"}
    return sorted(one for one in events if one[2] != "changed" or one[0] not in renewals)


def furthest_apart(found: Sequence[Event], expected: Sequence[Event]) -> float:
    """In samples, between each event and its counterpart. Infinite if one has none."""
    one, other = (sorted(events, key=lambda event: event[::-1]) for events in (found, expected))
    if [event[1:] for event in one] != [event[1:] for event in other]:
        return float("inf")
    return max((abs(a[0] - b[0]) for a, b in zip(one, other, strict=True)), default=0)
