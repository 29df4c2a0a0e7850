"""Instructions that the aarch64 kernel executes for a sample, counted under qemu."""

import os
import subprocess
import sys
from pathlib import Path

from benchmarks.speed import Rows
from phasewatch.arrays import Reals
from phasewatch.bundling import write_bundle
from phasewatch_edge import Model

# Four seconds on either side of cu01's onset, after six to fill the windows.
_START, _COUNTED, _STOP = 51_000, 52_500, 54_500
_PI_ZERO_HERTZ = 1e9
_INSTRUCTIONS_PER_CYCLE = 0.5  # A cautious guess for the in-order Cortex-A53.
_PROGRAM = """
import array, os, sys
sys.path.insert(0, sys.argv[1])
from phasewatch_edge import Monitor
monitor = Monitor(sys.argv[1] + "/model.msgpack")
values, warm_up = array.array("d", sys.stdin.buffer.read()), int(sys.argv[2])
for line in open("/proc/self/maps"):
    if "x" in line.split()[1] and ("kernel.so" in line or "libm.so" in line):
        print(line.split()[0])
monitor.push(values[:warm_up])
os.write(2, b"count from here\\n")
monitor.push(values[warm_up:])
sys.stdout.flush()
os._exit(0)
"""


def rows(model: Model, ecg: Reals, folder: Path) -> Rows:
    write_bundle(model, "aarch64", folder / "arm")
    ecg[_START:_STOP].tofile(folder / "samples")
    for _ in range(2):  # The first run compiles the modules, which moves the libraries.
        ranges = _run(folder)[0]
    within = ",".join("0x" + one.replace("-", "..0x") for one in ranges.split())
    again, count = _run(folder, "-singlestep", "-d", "exec,nochain", "-dfilter", within)
    if again != ranges or not count:
        sys.exit("qemu placed the kernel differently in two runs, so the count is void")
    each = count / (_STOP - _COUNTED)
    load = each * 250 / _INSTRUCTIONS_PER_CYCLE / _PI_ZERO_HERTZ
    yield (
        "aarch64 instructions a sample, `ecg` preset, kernel and libm",
        f"{each:,.0f}; an estimated {load:.2%} of one Pi Zero 2 W core at 250 Hz",
        "",
    )


def _run(folder: Path, *options: str) -> tuple[str, int]:
    """Where the kernel and libm lie, and how many instructions qemu logged after the mark."""
    roots = os.environ.get("PHASEWATCH_ARM_ROOTS", Path.home() / ".cache/phasewatch-arm")
    root = Path(roots, "arm64")
    if not root.exists():
        sys.exit("Debian's ARM Python is missing; run .ci/arm-roots")
    command = ["qemu-aarch64", "-cpu", "cortex-a53", "-L", root, *options, root / "usr/bin/python3"]
    command += ["-S", "-c", _PROGRAM, folder / "arm", str(_COUNTED - _START)]
    with (
        open(folder / "samples", "rb") as samples,
        subprocess.Popen(
            [str(word) for word in command],
            env={"PATH": os.environ["PATH"], "PYTHONHOME": f"{root}/usr", "PYTHONHASHSEED": "0"},
            stdin=samples,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        ) as process,
    ):
        assert process.stdout
        assert process.stderr
        for line in process.stderr:
            if line.startswith(b"count from here"):
                break
        count = sum(line.startswith(b"Trace") for line in process.stderr)
        return process.stdout.read().decode(), count
