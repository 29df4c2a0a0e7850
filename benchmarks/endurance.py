"""The memory of `run` over 24 simulated hours."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import phasewatch
from benchmarks.memory import resident_kilobytes
from phasewatch_sim.patient import synthetic_ecg


def memory(model: Path) -> None:
    normal = phasewatch.Recording.from_array(synthetic_ecg(seconds=120), rate=250)
    phasewatch.train(normal, preset="ecg").save(model)
    values = synthetic_ecg(seconds=60, fibrillation_at=40, seed=1)
    minute = "".join(f"{value:.4f}\n" for value in values).encode()
    command = [sys.executable, "-m", "phasewatch_edge", str(model), "-", "--once", "--json"]
    with (
        tempfile.TemporaryFile() as events,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=events) as monitor,
    ):
        assert monitor.stdin
        for minutes in range(1, 24 * 60 + 1):
            monitor.stdin.write(minute)
            if minutes in (1, 60, 6 * 60, 12 * 60, 24 * 60):
                monitor.stdin.flush()
                time.sleep(1)
                print(f"Resident after {minutes} min: {resident_kilobytes(monitor.pid)} KB")
        monitor.communicate()
        events.seek(0)
        lines = events.read().decode().splitlines()
        print(f"{len(lines) - 1} alarm events, then {lines[-1]}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        memory(Path(folder, "model.msgpack"))
