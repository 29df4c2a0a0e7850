"""Fills a bundle's folder, and leaves other files in it alone."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from importlib.metadata import distribution
from pathlib import Path

from phasewatch_edge import InputError


def check_replaceable(folder: Path, mark: str) -> None:
    """`mark` is a file that only a bundle of this kind has."""
    is_ours = folder.is_dir() and ((folder / mark).exists() or not any(folder.iterdir()))
    if folder.exists() and not is_ours:
        raise InputError(f"{folder} exists and is not a bundle; choose an empty folder with -o")


def replace_contents(folder: Path, contents: Mapping[str, bytes], outdated: Iterable[str]) -> None:
    """The folders named `outdated` are removed first. Nothing changes until all is written."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".") as staging:
        fresh = Path(staging)
        for name, data in contents.items():
            (fresh / name).parent.mkdir(parents=True, exist_ok=True)
            (fresh / name).write_bytes(data)
        for script in fresh.glob("*.sh"):
            script.chmod(0o755)
        for name in outdated:
            shutil.rmtree(folder / name, ignore_errors=True)
        for name in contents:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            os.replace(fresh / name, folder / name)


def text(path: Path) -> bytes:
    """Git for Windows may have written CRLF, with which `install.sh` does not run."""
    return path.read_bytes().replace(b"\r\n", b"\n")


def licence(name: str) -> bytes:
    return b"\n".join(
        text(Path(file.locate()))
        for file in distribution(name).files or ()
        if ".dist-info" in file.parts[0]
        and ("licenses" in file.parts or file.name.upper().startswith(("LICEN", "COPYING")))
    )
