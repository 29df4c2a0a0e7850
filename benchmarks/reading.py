"""The time to read all of a clean CSV file, beside `pandas.read_csv` in the same run."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import phasewatch
from phasewatch_sim.patient import synthetic_ecg

_ROWS, _RATE, _TRIES = 2_000_000, 250, 5


def tables() -> dict[str, pd.DataFrame]:
    ecg, rows = np.resize(synthetic_ecg(seconds=600), _ROWS), np.arange(_ROWS)
    dates = pd.date_range("2024-01-31", periods=_ROWS, freq="4ms")
    return {
        "seconds, and 3 decimals": pd.DataFrame({"time (s)": rows / _RATE, "ecg": ecg.round(3)}),
        "seconds, and 17 digits": pd.DataFrame({"time (s)": rows / _RATE, "ecg": ecg}),
        "one column of counts": pd.DataFrame({"ecg": (512 + 300 * ecg).astype(int)}),
        "dates, and 3 decimals": pd.DataFrame({"time": dates, "ecg": ecg.round(3)}),
        "four channels": pd.DataFrame({name: np.roll(ecg, ord(name)).round(3) for name in "abcd"}),
    }


def seconds_of(read: Callable[[Path], object], path: Path) -> float:
    began = time.perf_counter()
    read(path)
    return time.perf_counter() - began


def main(path: Path) -> None:
    readers = (lambda path: phasewatch.read(path, rate=_RATE).values, pd.read_csv)
    for title, table in tables().items():
        table.to_csv(path, index=False)
        ours, theirs = np.min(
            [[seconds_of(one, path) for one in readers] for _ in range(_TRIES)], 0
        )
        print(
            f"{title:26} {ours:.2f} s, pandas {theirs:.2f} s: {ours / theirs:.1f} times", flush=True
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder, "table.csv"))
