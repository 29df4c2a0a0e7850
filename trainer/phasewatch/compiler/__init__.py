"""Builds the kernel ahead of time, and caches it under a hash of its source.

Numba runs in a child process, so a monitor never carries it in memory.
"""

import hashlib
import logging
import os
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import phasewatch_edge
from phasewatch.compiler.linker import has_linker, link, require_linker
from phasewatch_edge.engine.loader import entry_address
from phasewatch_edge.errors import InputError
from phasewatch_edge.events import RHYTHM_CONDITIONS
from phasewatch_edge.files import write_atomically

_SOURCES = ("limits.py", "engine/blocks.py", "engine/fields.py", "engine/*/**/*.py")

_log = logging.getLogger("phasewatch")


def host_entry_address() -> int:
    """The edge's loader finds this through the entry point group `phasewatch_edge.kernel`."""
    if sys.platform == "linux" and has_linker():
        return entry_address(str(build_library("host")))
    from phasewatch.compiler.unlinked import load_object

    return load_object(build_object("host"))


def build_library(target: str) -> Path:
    """The Linux shared library for `host`, `x86_64`, `aarch64` or `armv7`."""
    library = _cache_folder() / f"{target}.so"
    if not library.exists():
        require_linker()
        write_atomically(library, link(build_object(target)))
    return library


def build_object(target: str) -> Path:
    folder = _cache_folder()
    code, portable = folder / f"{target}.o", folder / "kernel.ll"
    if not portable.exists():
        _log.info("Compiling the kernel. This happens once, and takes a minute or two.")
        _run("phasewatch.compiler.translate", str(portable))
    if not code.exists():
        _run("phasewatch.compiler.emit", str(portable), target, str(code))
    return code


def _run(module: str, *arguments: str) -> None:
    from phasewatch.progress import progress_bar  # A monitor whose kernel is ready does without.

    environment = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")}
    # Optimising for this machine first would fix its pointer size into the code.
    environment |= {"NUMBA_CPU_NAME": "generic", "NUMBA_OPT": "0"}
    with progress_bar("Compiling"):
        done = subprocess.run(
            [sys.executable, "-P", "-m", module, *arguments],
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
    if done.returncode:
        raise RuntimeError(f"the kernel did not compile:\n{done.stderr}")


def _cache_folder() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = os.environ.get("PHASEWATCH_CACHE") or os.path.join(home, "phasewatch")
    folder = Path(root, _source_hash())
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not any(folder.iterdir()):
            tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"cannot keep the compiled kernel in {root}: {error.strerror}; "
            "set PHASEWATCH_CACHE to a folder that you can write"
        ) from None
    return folder


def _source_hash() -> str:
    """Covers the kernels, all that they take constants from, and the compiler."""
    edge = Path(phasewatch_edge.__file__).parent
    digest = hashlib.sha256(repr(RHYTHM_CONDITIONS).encode())
    sources = [path for pattern in _SOURCES for path in sorted(edge.glob(pattern))]
    # Sorted apart, so that a clone and a wheel of it share one build.
    for path in [*sources, *sorted(Path(__file__).parent.glob("*.py"))]:
        digest.update(path.read_bytes())
    for package in ("numba", "llvmlite"):
        spec = find_spec(package)
        if spec and spec.origin:
            digest.update(Path(spec.origin).with_name("_version.py").read_bytes())
    # A home folder can be shared between machines of different kinds.
    machine = os.uname().machine if hasattr(os, "uname") else ""
    digest.update(f"{sys.platform} {machine} {os.environ.get('PHASEWATCH_CHECK_BOUNDS')}".encode())
    return digest.hexdigest()[:20]
