"""Damages a small file of each format at random, and reads it: how long, and in how much memory?"""

import argparse
import logging
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

import numpy as np

import phasewatch

_MOST_SECONDS, _MOST_MEGABYTES = 20, 1200


def mutated(whole: bytes, random: np.random.Generator) -> bytes:
    """Cut short, or with a few bytes replaced, most often in its header."""
    if random.random() < 0.2:
        return whole[: random.integers(1, len(whole))]
    data, reach = bytearray(whole), min(int(random.choice([64, 600, 3000, 1 << 20])), len(whole))
    for at in random.integers(reach, size=random.integers(1, 6)):
        data[at] = random.choice([0, 255, 127, ord("9"), int(random.integers(256))])
    return bytes(data)


def outcome(path: Path) -> bool:
    """Whether it was refused. Any other error ends the run."""
    try:
        phasewatch.read(path).window(0, 10_000)
    except phasewatch.InputError as error:
        if len(str(error).splitlines()) != 1:
            raise
        return True
    return False


def main(count: int, folder: Path) -> bool:
    writers: dict[str, Callable[[Path], None]] = import_module(
        "tests.trainer.recordings.formats"
    ).WRITERS
    is_within = True
    for name, write in writers.items():
        path, random = folder / name, np.random.default_rng(0)
        write(path)
        whole, refused, longest = path.read_bytes(), 0, 0.0
        for _ in range(count):
            path.write_bytes(mutated(whole, random))
            began = time.perf_counter()
            refused += outcome(path)
            longest = max(longest, time.perf_counter() - began)
        users = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
        peak = max(resource.getrusage(who).ru_maxrss for who in users) / 1024
        print(
            f"{name:10} {refused} of {count} refused; at most {longest:.1f} s, {peak:.0f} MB",
            flush=True,
        )
        is_within &= longest < _MOST_SECONDS and peak < _MOST_MEGABYTES
    return is_within


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=40, help="of each format")
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(0 if main(parser.parse_args().count, Path(scratch)) else 1)
