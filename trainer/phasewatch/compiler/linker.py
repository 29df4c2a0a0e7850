"""Links an object file into a Linux shared library, with the LLD that `ziglang` carries."""

import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

_LINKER = (sys.executable, "-P", "-m", "ziglang", "ld.lld")


def has_linker() -> bool:
    return find_spec("ziglang") is not None


def link(code: Path) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "kernel.so")
        command = [*_LINKER, "-shared", "-z", "noexecstack", "-s", "-o", str(library), str(code)]
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"the kernel did not link:\n{done.stderr}")
        return library.read_bytes()
