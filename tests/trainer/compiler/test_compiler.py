import os
import shutil
import subprocess
import sys

import numpy as np

from phasewatch import compiler
from phasewatch_edge import Monitor
from tests import signals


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
        env=os.environ | {"PHASEWATCH_CACHE": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.stdout.strip() == str(Monitor(signals.full_model()).push(signals.ecg())), (
        done.stderr
    )
    assert not list(tmp_path.rglob("*.so"))
