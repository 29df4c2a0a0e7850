import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from phasewatch import compiler
from phasewatch.tracing import trace
from phasewatch_edge import Monitor
from phasewatch_edge.blocks import Arena
from tests import signals


@pytest.mark.parametrize(
    ("target", "triple", "emulator"),
    [
        ("aarch64", "aarch64-linux-gnu", ["qemu-aarch64", "-cpu", "cortex-a53"]),
        ("armv7", "arm-linux-gnueabihf", ["qemu-arm", "-cpu", "cortex-a7"]),
    ],
)
def test_the_arm_kernels_compute_what_the_host_does(target, triple, emulator, tmp_path, program):
    source = Path(__file__).with_name("harness.c")
    build = [program(f"{triple}-gcc"), source, "-Wl,--no-as-needed", "-lm", "-ldl", "-o", "harness"]
    subprocess.run(build, cwd=tmp_path, check=True)
    model, values = signals.full_model(), signals.troubled(signals.ecg(40, onset=28))
    host = trace(model, values)
    columns = [host.samples, *host.frames.T]
    for statistics, charts in zip(host.statistics, host.charts, strict=True):
        columns += [*statistics.values(), *charts]
    expected = np.column_stack(columns)
    (tmp_path / "model").write_bytes(Arena(model._plan().pipeline)._bytes)
    values.tofile(tmp_path / "samples")
    command = [program(emulator[0]), *emulator[1:], "-L", f"/usr/{triple}", "harness"]
    command += [compiler.build_library(target), "model", "samples", str(expected.size)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    found = np.frombuffer(done.stdout).reshape(expected.shape)
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-12)
    assert [*map(int, done.stderr.split())] == sorted({alarm.sample for alarm in host.alarms}) != []


def test_a_workstation_with_no_linker_still_runs_the_kernel(tmp_path):
    code = compiler.build_object("host")
    shutil.copytree(code.parent, tmp_path / code.parent.name, ignore=shutil.ignore_patterns("*.so"))
    signals.full_model().save(tmp_path / "model")
    np.save(tmp_path / "ecg.npy", signals.ecg())
    program = (
        "import numpy, phasewatch_edge, sys; sys.modules['ziglang'] = None;"
        "print(phasewatch_edge.Monitor('model').push(numpy.load('ecg.npy')))"
    )
    done = subprocess.run(
        [sys.executable, "-c", program],
        cwd=tmp_path,
        env=os.environ | {"PATH": str(tmp_path), "PHASEWATCH_CACHE": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.stdout.strip() == str(Monitor(signals.full_model()).push(signals.ecg())), (
        done.stderr
    )
    assert not list(tmp_path.rglob("*.so"))


def test_a_kernel_that_allocates_does_not_build():
    from phasewatch.compiler.emit import emit

    source = """
        declare ptr @malloc(i64)
        define ptr @phasewatch_run() { %p = call ptr @malloc(i64 8)  ret ptr %p }
    """
    with pytest.raises(RuntimeError, match="malloc"):
        emit(source, "x86_64")
