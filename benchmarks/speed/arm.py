"""Instructions that a live aarch64 bundle executes, Python's included, counted under qemu."""

import os
import subprocess
import sys
from pathlib import Path

from benchmarks.speed import Rows
from phasewatch.arrays import Reals
from phasewatch.bundling import write_bundle
from phasewatch_edge import Model

_RATE = 250
# Four seconds on either side of cu01's onset, after half a minute for the first checks to end.
_START, _COUNTED, _STOP = 45_000, 52_500, 54_500
_PI_ZERO_HERTZ = 1e9
_INSTRUCTIONS_PER_CYCLE = 0.5  # A cautious guess for the in-order Cortex-A53.
# Logging slows qemu far below real time, so the bundle's loop gets a clock that only its sleep
# moves, and the lines that are due by then.
_PROGRAM = """
import os, sys, threading, time
folder, rate, warm_up = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
lines, now, sent = sys.stdin.buffer.readlines(), 0.0, 0
reading, writing = os.pipe()
os.dup2(reading, 0)

def sleep(seconds):
    global now, sent
    now += seconds
    before, sent = sent, int(now * rate)
    if sent >= len(lines):
        os._exit(0)
    if before < warm_up <= sent:
        os.write(2, b"count from here\\n")
    os.write(writing, b"".join(lines[before:sent]))

time.sleep, time.monotonic = sleep, lambda: now
sys.path.insert(0, folder)
from phasewatch_edge.commands.run import main
import phasewatch_edge.commands.station
# The log is heard from here. At the first thread, qemu translates and lists every block afresh.
os.dup2(1, 2)
threading.Thread(target=int).start()
sleep(0.02)
main([folder + "/model.msgpack", "-", "--json", "--rate", str(rate)])
"""


def rows(model: Model, ecg: Reals, folder: Path) -> Rows:
    write_bundle(model, "aarch64", folder / "arm")
    (folder / "lines").write_text("".join(f"{value}\n" for value in ecg[_START:_STOP].tolist()))
    _count(folder)  # This compiles the modules.
    each = _count(folder, "-d", "in_asm,exec,nochain") / (_STOP - _COUNTED)
    load = each * _RATE / _INSTRUCTIONS_PER_CYCLE / _PI_ZERO_HERTZ
    yield "aarch64 instructions a live sample, Python's included", f"{each:,.0f}", ""
    yield "So, an estimate of one Pi Zero 2 W core at 250 Hz, %", f"{100 * load:.2f}", ""


def _count(folder: Path, *options: str) -> int:
    """qemu lists each block's instructions when it is translated, and names it at each run."""
    roots = os.environ.get("PHASEWATCH_ARM_ROOTS", Path.home() / ".cache/phasewatch-arm")
    root = Path(roots, "arm64")
    if not root.exists():
        sys.exit("Debian's ARM Python is missing; run .ci/arm-roots")
    command = ["qemu-aarch64", "-cpu", "cortex-a53", "-L", root, *options, root / "usr/bin/python3"]
    command += ["-S", "-c", _PROGRAM, folder / "arm", _RATE, _COUNTED - _START]
    sizes, block, count, is_counted = dict[int, int](), 0, 0, False
    with (
        open(folder / "lines", "rb") as lines,
        subprocess.Popen(
            [str(word) for word in command],
            # Another locale would map a shared file, which uses up the fresh translation.
            env={"PATH": os.environ["PATH"], "PYTHONHOME": f"{root}/usr", "LC_ALL": "C"},
            stdin=lines,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        ) as process,
    ):
        assert process.stdout
        for line in process.stdout:
            if line.startswith(b"Trace"):
                count += sizes[int(line.split(b"/")[1], 16)] if is_counted else 0
            elif line.startswith(b"IN:"):
                block = 0
            elif line.startswith(b"0x"):
                address = int(line.partition(b":")[0], 16)
                block = block or address
                sizes[block] = (address - block) // 4 + 1
            elif line.startswith(b"count from here"):
                is_counted = True
    if process.returncode or not is_counted or (options and not count):
        sys.exit("the bundle did not run to the end under qemu, so the count is void")
    return count
