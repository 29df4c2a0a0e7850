import ctypes
import subprocess
from pathlib import Path

import numpy as np
import pytest

from phasewatch.bundling import microcontroller


@pytest.mark.parametrize("name", ["log", "exp", "sqrt"])
def test_the_librarys_own_maths_matches_numpys(name, program, tmp_path):
    source = Path(microcontroller.__file__).with_name("files") / "double_maths.c"
    options = ["-shared", "-fPIC", "-O1", "-ffp-contract=off", "-o", tmp_path / "maths.so"]
    subprocess.run([program("gcc"), *options, source, "-lm"], check=True)
    function = ctypes.CDLL(tmp_path / "maths.so")[f"phasewatch_{name}"]
    function.argtypes, function.restype = [ctypes.c_double], ctypes.c_double
    sizes = 10 ** np.random.default_rng(0).uniform(-300, 300, 2000)
    inputs = [*(np.log(sizes) if name == "exp" else sizes), 0, 1, -1, 1 + 1e-12, -800, 800]
    inputs += [np.inf, -np.inf, np.nan]
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(inputs)
    np.testing.assert_allclose(list(map(function, inputs)), expected, rtol=1e-13)
