"""Links object files into libraries, with the LLVM tools that `ziglang` carries."""

import subprocess
import sys
import tempfile
from collections.abc import Mapping
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from phasewatch.compiler.targets import Target
from phasewatch_edge.errors import InputError


def has_linker() -> bool:
    return find_spec("ziglang") is not None


def require_linker() -> None:
    if not has_linker():
        raise InputError("the linker is not installed; run `pip install ziglang`")


def link(code: Path) -> bytes:
    """A Linux shared library."""
    options = ("-shared", "-z", "noexecstack", "-s")
    with tempfile.TemporaryDirectory() as folder:
        _run(folder, "ld.lld", *options, "-o", "kernel.so", code.resolve())
        return Path(folder, "kernel.so").read_bytes()


def link_static(code: Path, target: Target, files: Mapping[str, bytes]) -> tuple[bytes, bytes]:
    """The kernel and `library.c`, which is among `files`: as one object, and as its archive."""
    processor = ["-target", target.triple, f"-mcpu={target.cpu}", "-mfloat-abi=softfp"]
    if target.features:
        processor += ["-Xclang", "-target-feature", "-Xclang", target.features]
    headers = Path(import_module("ziglang").__path__[0], "lib", "include")
    options = ["-std=c23", "-Os", "-ffreestanding", "-ffp-contract=off", "-fno-math-errno"]
    options.append(f"-isystem{headers}")
    with tempfile.TemporaryDirectory() as folder:
        for name, data in files.items():
            Path(folder, name).write_bytes(data)
        _run(folder, "clang", *processor, *options, "-c", "library.c", "-o", "library.o")
        # The first object's attributes stand for both.
        _run(folder, "ld.lld", "-r", "-o", "phasewatch.o", "library.o", code.resolve())
        _run(folder, "ar", "rcsD", "--format=gnu", "library.a", "phasewatch.o")
        return Path(folder, "phasewatch.o").read_bytes(), Path(folder, "library.a").read_bytes()


def _run(folder: str, *arguments: str | Path) -> None:
    command = [sys.executable, "-P", "-m", "ziglang", *map(str, arguments)]
    done = subprocess.run(
        command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(f"the kernel did not link:\n{done.stderr}")
