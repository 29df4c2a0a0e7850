"""Other programs, named by the user and run without a shell."""

import contextlib
import os
import shlex
import shutil
import signal
import subprocess

from phasewatch_edge.errors import InputError, UnavailableError

WHERE_TO_KEEP = "give its whole path, and for a service keep it in /usr/local/bin"
_IS_POSIX = hasattr(os, "killpg")


def split_command(text: str, option: str) -> list[str]:
    try:
        words = shlex.split(text)
    except ValueError:
        raise InputError(f"{option} has an unclosed quote; quote it as for a shell") from None
    if not words:
        raise InputError(f"{option} is empty; give a command")
    return words


def exists(program: str) -> bool:
    return shutil.which(program) is not None


def parse_command(text: str, option: str) -> list[str]:
    words = split_command(text, option)
    if not exists(words[0]):
        raise UnavailableError(f"{text!r} names no program that can be run; {WHERE_TO_KEEP}")
    return words


def start(command: list[str], data: bytes, extra: dict[str, str]) -> "subprocess.Popen[bytes]":
    """Feeds `data` on standard input, as far as a pipe holds it: 64 KB on Linux."""
    process = subprocess.Popen(
        command,
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        env=os.environ | extra,
        start_new_session=True,
    )
    assert process.stdin
    with contextlib.suppress(OSError), process.stdin:
        if _IS_POSIX:
            os.set_blocking(process.stdin.fileno(), False)
        process.stdin.write(data)
    return process


def stop(process: "subprocess.Popen[bytes]") -> None:
    """Ends whatever it has started, too, except on Windows."""
    if process.poll() is None:
        with contextlib.suppress(OSError, subprocess.TimeoutExpired):
            if _IS_POSIX:
                os.killpg(process.pid, signal.SIGKILL)
            else:
                process.kill()
            process.wait(1.0)
