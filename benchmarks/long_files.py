"""Time and peak memory of `scan` and `train` on 2.4 and 24 hours of ECG, in each format."""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import edfio
import numpy as np

from phasewatch.arrays import Reals
from phasewatch_sim.patient import synthetic_ecg

RATE = 250
COUNTS_A_MILLIVOLT = 1000
# A child's peak starts from its parent's, so a small process stands between it and this one.
_PEAK_OF = (
    "import resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def write_wfdb(folder: Path, values: Reals) -> Path:
    np.rint(values * COUNTS_A_MILLIVOLT).astype("<i2").tofile(folder / "ecg.dat")
    path = folder / "ecg.hea"
    path.write_text(
        f"ecg 1 {RATE} {len(values)}\necg.dat 16 {COUNTS_A_MILLIVOLT}/mV 16 0 0 0 0 ECG\n"
    )
    return path


def write_edf(folder: Path, values: Reals) -> Path:
    signal = edfio.EdfSignal(values, RATE, label="ECG", physical_dimension="mV")
    edfio.Edf([signal]).write(folder / "ecg.edf")
    return folder / "ecg.edf"


def write_csv(folder: Path, values: Reals) -> Path:
    with (folder / "ecg.csv").open("w") as file:
        file.write(f"# sample rate: {RATE} Hz\ntime (s),ECG (mV)\n")
        file.writelines(f"{n / RATE:.12g},{value:.3f}\n" for n, value in enumerate(values))
    return folder / "ecg.csv"


def measure(*arguments: str | Path) -> tuple[float, float]:
    """The seconds and peak resident megabytes of one command."""
    command = [sys.executable, "-c", _PEAK_OF, sys.executable, "-m", "phasewatch", *arguments]
    began = time.perf_counter()
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode:
        sys.exit(result.stderr)
    return time.perf_counter() - began, int(result.stdout) / 1024


def compare(title: str, short: tuple[float, float], long: tuple[float, float]) -> None:
    print(
        f"{title:20} {short[0]:6.1f} s, {long[0]:6.1f} s (x{long[0] / short[0]:.1f});"
        f" {short[1]:4.0f} MB, {long[1]:4.0f} MB ({long[1] / short[1] - 1:+.0%})",
        flush=True,
    )


def main(hours: float, root: Path) -> None:
    model, folders = root / "model.msgpack", [root / "short", root / "long"]
    beats = synthetic_ecg(seconds=600)
    lengths = [round(hours * 360) * RATE, round(hours * 3600) * RATE]
    training = ("--baseline", "0:300", "-o", model)
    for folder in folders:
        folder.mkdir()
    measure("train", write_wfdb(root, beats), *training)  # Builds the kernel if need be.
    print(f"{hours / 10:g} h, then {hours:g} h, at {RATE} Hz")
    for name, write in {"WFDB": write_wfdb, "EDF": write_edf, "CSV": write_csv}.items():
        paths = [write(f, np.resize(beats, n)) for f, n in zip(folders, lengths, strict=True)]
        compare(f"{name} train", *(measure("train", path, *training) for path in paths))
        compare(f"{name} scan", *(measure("scan", model, path) for path in paths))
        if write is write_wfdb:
            pages = [path.with_suffix(".html") for path in paths]
            runs = (measure("scan", model, p, "--report", p.with_suffix(".html")) for p in paths)
            compare(f"{name} scan --report", *runs)
            print("  the page:", ", ".join(f"{p.stat().st_size / 2**20:.2f} MB" for p in pages))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24, help="the longer length; at least 1")
    with tempfile.TemporaryDirectory() as scratch:
        main(parser.parse_args().hours, Path(scratch))
