import ast
import subprocess
import sys
from pathlib import Path

import pytest

from tests import signals

ROOT = Path(__file__).parents[1]
KERNELS = ROOT / "edge/phasewatch_edge/engine/kernels"
MQTT = ROOT / "edge/phasewatch_edge/bedside/mqtt/connection.py"


def imported(paths):
    names = set()
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                is_optional = path == MQTT and node.module.startswith("paho.")
                names.update(() if is_optional else [node.module])
    assert names
    return names


@pytest.mark.parametrize(
    ("folder", "allowed"),
    [
        ("edge", {"phasewatch_edge", "msgpack", "serial"}),
        ("edge/phasewatch_edge/engine/kernels", {"phasewatch_edge", "numba", "llvmlite", "numpy"}),
        ("firmware_sim", {"phasewatch_sim", "phasewatch_edge", "numpy", "scipy"}),
    ],
)
def test_each_folder_imports_only_what_it_may(folder, allowed):
    paths = (ROOT / folder).rglob("*.py")
    names = imported(
        path for path in paths if path.is_relative_to(KERNELS) == (ROOT / folder == KERNELS)
    )
    assert {name.partition(".")[0] for name in names} - sys.stdlib_module_names <= allowed
    assert ROOT / folder == KERNELS or not any(".kernels" in name for name in names)


def test_a_running_monitor_has_loaded_no_numerical_library(tmp_path):
    signals.full_model().save(tmp_path / "m")
    program = (
        "import sys; from phasewatch.cli import main; main(['run', sys.argv[1], '-', '--once']);"
        "print({'numba', 'numpy', 'scipy', 'llvmlite', 'paho'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", program, tmp_path / "m"],
        input="0.1\n0.2\n" * 50,
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout.splitlines()[-2:] == ["100 samples, 0 missing", "set()"]
