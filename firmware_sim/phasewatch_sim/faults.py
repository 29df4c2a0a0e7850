"""Which fault strikes when, and what the faults of single bytes do."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from phasewatch_edge.errors import InputError

# The shortest and longest that each lasts, in seconds of signal.
SECONDS = {
    "drop": (1.0, 6.0),
    "flip": (1.0, 6.0),
    "add": (1.0, 6.0),
    "burst": (0.5, 6.0),
    "stall": (0.5, 10.0),
    "lead-off": (2.0, 15.0),
    "reboot": (1.0, 5.0),
    "unplug": (2.0, 10.0),
    "clock": (25.0, 40.0),
}
_FIRST_SECONDS = (5.0, 10.0)
_QUIET_SECONDS = (15.0, 30.0)
_CLOCK_ERROR = (0.05, 0.1)
_SHARE_OF_BYTES = 0.002


@dataclass(frozen=True)
class Fault:
    """From `start` to `end`, in seconds of signal, with the board's clock at `pace` times true."""

    name: str
    start: float
    end: float
    pace: float
    seed: int


def parse_faults(text: str) -> tuple[str, ...]:
    names = [name.strip() for name in text.split(",")]
    for name in names:
        if name not in SECONDS and name != "all":
            raise InputError(f"there is no fault {name!r}; give all, or of {', '.join(SECONDS)}")
    return tuple(name for name in SECONDS if name in names or "all" in names)


def schedule(names: Sequence[str], seed: int) -> Iterator[Fault]:
    """Faults without end, one at a time, in rounds that hold each name once."""
    chance = random.Random(seed)
    start = chance.uniform(*_FIRST_SECONDS)
    while names:
        for name in chance.sample(names, len(names)):
            end = start + chance.uniform(*SECONDS[name])
            error = chance.choice((-1, 1)) * chance.uniform(*_CLOCK_ERROR) * (name == "clock")
            yield Fault(name, start, end, 1 + error, chance.getrandbits(32))
            start = end + chance.uniform(*_QUIET_SECONDS)


class Damage:
    """Drops, flips a bit of, or adds to the first byte that passes, and a share of the rest."""

    def __init__(self, fault: Fault) -> None:
        self._name = fault.name
        self._chance = random.Random(fault.seed)
        self._intact = 0

    def __call__(self, data: bytes) -> bytes:
        damaged, chance = bytearray(), self._chance
        while self._intact < len(data):
            byte = data[self._intact]
            damaged += data[: self._intact]
            if self._name == "flip":
                damaged.append(byte ^ 1 << chance.randrange(8))
            elif self._name == "add":
                damaged += bytes([chance.randrange(256), byte])
            data, self._intact = data[self._intact + 1 :], int(chance.expovariate(_SHARE_OF_BYTES))
        self._intact -= len(data)
        return bytes(damaged + data)
