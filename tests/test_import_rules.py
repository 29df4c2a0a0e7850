"""Holds the code to the layers of docs/architecture.md."""

import ast
import re
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

from tests import signals

ROOT = Path(__file__).parents[1]
EDGE, TRAINER = ROOT / "edge/phasewatch_edge", ROOT / "trainer/phasewatch"
SIMULATOR = ROOT / "firmware_sim/phasewatch_sim"
KERNELS = EDGE / "engine/kernels"

# From the top down. Each may import only those after it.
LAYERS = {
    EDGE: "__main__ commands sensors bedside link external __init__ monitor engine channels names "
    "events files limits durations errors",
    TRAINER: "__main__ cli commands __init__ ward deploying reports evaluation training rhythm "
    "scanning dynamics recordings bundling compiler arrays progress settings times",
}
# The one file that may import each optional library.
EXTRAS = {
    EDGE / "external/mqtt_session.py": "paho",
    EDGE / "sensors/polar.py": "bleak",
    EDGE / "sensors/bluez.py": "dbus_fast",
    EDGE / "sensors/lsl.py": "pylsl",
}
# The standard library's public names that begin with an underscore.
NOT_PRIVATE = {"_asdict", "_replace", "_exit"}


def modules(folder):
    found = {path: ast.parse(path.read_text("utf-8")) for path in sorted(folder.rglob("*.py"))}
    assert found
    return found


def imported(tree, package):
    """Dotted names, wherever they are imported. A computed name gives its constant start."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and re.search(
            r"\b(import_module|__import__)$", ast.unparse(node.func)
        ):
            name = (
                node.args[0].values[0] if isinstance(node.args[0], ast.JoinedStr) else node.args[0]
            )
            if isinstance(name, ast.Constant):
                yield resolve_name(name.value, package).rstrip(".")


def imports(root):
    """Each file of a package with each name that it imports."""
    return [
        (path, name)
        for path, tree in modules(root).items()
        for name in imported(tree, ".".join(path.relative_to(root.parent).parts[:-1]))
    ]


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in NOT_PRIVATE


def defined(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
            if isinstance(node, ast.Name):
                yield node.id
            elif ast.unparse(node.value) == "self":
                yield node.attr


def trespasses(tree, family=()):
    """Others' private names in use. A subclass may also use those of `family`, its folder."""
    own = set(defined(tree))
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and is_private(node.attr) and node.attr not in own:
            if not (ast.unparse(node.value) in ("self", "super()") and node.attr in family):
                yield node.attr
        elif isinstance(node, ast.ImportFrom) and (
            node.level or node.module.startswith(("phasewatch", "benchmarks", "tests"))
        ):
            yield from (alias.name for alias in node.names if is_private(alias.name))


@pytest.mark.parametrize("root", LAYERS, ids=lambda root: root.name)
def test_each_layer_imports_only_those_below_it(root):
    layers = LAYERS[root].split()
    assert {path.relative_to(root).parts[0].removesuffix(".py") for path in modules(root)} == set(
        layers
    )
    upward = []
    for path, name in imports(root):
        package, target, *_ = [*name.split("."), "__init__"]
        source = path.relative_to(root).parts[0].removesuffix(".py")
        below = layers[layers.index(source) :]
        if package == root.name and (target if target in layers else "__init__") not in below:
            upward.append((path, name))
    assert upward == []


def test_only_kernels_import_kernels():
    users = {path for path, name in imports(EDGE) if ".engine.kernels" in name}
    assert users
    assert [path for path in users if not path.is_relative_to(KERNELS)] == []


def libraries_allowed(path):
    if path.is_relative_to(SIMULATOR):
        return {"phasewatch_sim", "phasewatch_edge", "numpy", "scipy"}
    if path.is_relative_to(KERNELS):
        return {"phasewatch_edge", "numba", "llvmlite", "numpy"}
    return {"phasewatch_edge", "msgpack", "serial", EXTRAS.get(path)}


@pytest.mark.parametrize("root", [EDGE, SIMULATOR], ids=lambda root: root.name)
def test_only_the_trainer_may_import_any_library(root):
    assert [
        (path, name)
        for path, name in imports(root)
        if name.partition(".")[0] not in sys.stdlib_module_names | libraries_allowed(path)
    ] == []


def test_no_string_in_the_edge_names_a_module_of_the_trainer():
    trainers = re.compile(rf"phasewatch\.({'|'.join(LAYERS[TRAINER].split())})\b")
    assert [
        (path, node.value)
        for path, tree in modules(EDGE).items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and trainers.match(str(node.value))
    ] == []


@pytest.mark.parametrize("root", [EDGE, TRAINER, SIMULATOR], ids=lambda root: root.name)
def test_the_top_of_a_package_has_at_most_ten_modules(root):
    assert 0 < len(list(root.glob("*.py"))) <= 10


@pytest.mark.parametrize("folder", [EDGE / "link", EDGE / "bedside"], ids=lambda path: path.name)
def test_the_link_and_the_bedside_keep_to_few_loose_modules_and_short_files(folder):
    assert len(list(folder.glob("*.py"))) <= 10
    files = [*folder.rglob("*.py"), *folder.rglob("*.js")]
    assert [path for path in files if path.read_bytes().count(b"\n") > 250] == []


@pytest.mark.parametrize("folder", ["edge", "trainer", "firmware_sim", "benchmarks", "tests"])
def test_no_module_touches_the_private_members_of_another(folder):
    trees, families = modules(ROOT / folder), {}
    for path, tree in trees.items():
        families.setdefault(path.parent, set()).update(defined(tree))
    assert [
        (path, name)
        for path, tree in trees.items()
        for name in trespasses(tree, families[path.parent])
    ] == []


@pytest.mark.parametrize(
    "code",
    [
        "def late():\n import top.high.one",
        "from top import high",
        "from ..high import one",
        "import_module('top.high')",
        "importlib.import_module(f'top.high.{name}')",
    ],
)
def test_every_way_to_import_is_seen(code):
    (name,) = imported(ast.parse(code), "top.low")
    assert name.startswith("top.high")


@pytest.mark.parametrize(
    "code",
    [
        "monitor._hidden",
        "monitor._hidden = 1",
        "class Tracer(Monitor):\n def trace(self): return self._hidden",
        "from phasewatch_edge.monitor import _hidden",
    ],
)
def test_every_way_to_trespass_is_seen(code):
    assert list(trespasses(ast.parse(code))) == ["_hidden"]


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


def test_no_pattern_has_a_possessive_or_atomic_group():
    """Python before 3.11.5, as on Raspberry Pi OS 12, matches them wrongly, and splits numbers."""
    sources = [path for folder in (EDGE, TRAINER, SIMULATOR) for path in folder.rglob("*.py")]
    pattern = r"\)(?:[*+?]|\{[0-9,]*\})\+|\(\?>"
    assert [path.name for path in sources if re.search(pattern, path.read_text("utf-8"))] == []
