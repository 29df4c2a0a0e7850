"""Writes a file whole or not at all."""

import contextlib
import os

from phasewatch_edge.errors import InputError


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a hopeless place before any work is spent on it."""
    target = os.path.realpath(path)
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError(f"cannot write {path}: it is not a plain file; choose another name")
    if not os.access(os.path.dirname(target), os.W_OK):
        raise InputError(f"cannot write {path}: its folder is missing or read-only; choose another")


def write_atomically(path: str | os.PathLike[str], data: bytes, mode: int = 0o666) -> None:
    check_writable(path)
    target = os.path.realpath(path)
    partial = os.path.join(os.path.dirname(target), f".{os.urandom(6).hex()}.partial")
    try:
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(partial, target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None
    finally:
        with contextlib.suppress(OSError):
            os.remove(partial)
