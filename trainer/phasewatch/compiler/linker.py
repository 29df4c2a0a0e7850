"""Links an object file into a shared library."""

import glob
import os
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

_GNU_PREFIXES = {
    "host": "",
    "x86_64": "x86_64-linux-gnu-",
    "aarch64": "aarch64-linux-gnu-",
    "armv7": "arm-linux-gnueabihf-",
}


def find_linker(target: str) -> list[str] | None:
    """Any `ld.lld` links every target, and a GNU linker its own."""
    if target == "host" and sys.platform != "linux":
        return None
    for name in ("ld.lld", _GNU_PREFIXES[target] + "ld"):
        if found := shutil.which(name):
            return [found]
    for folder in os.get_exec_path():
        for found in glob.glob(os.path.join(glob.escape(folder), "ld.lld-*")):
            return [found]
    return [sys.executable, "-m", "ziglang", "ld.lld"] if find_spec("ziglang") else None


def link(linker: list[str], code: Path) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "kernel.so")
        command = [*linker, "-shared", "-z", "noexecstack", "-s", "-o", str(library), str(code)]
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"the kernel did not link:\n{done.stderr}")
        return library.read_bytes()
