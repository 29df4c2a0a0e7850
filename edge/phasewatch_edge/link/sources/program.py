"""A program's output as a source. It runs without a shell, and afresh at each opening."""

import os
import select
import signal
import subprocess
import time
from contextlib import suppress

from phasewatch_edge.errors import InputError
from phasewatch_edge.external import programs
from phasewatch_edge.link.sources.base import BLOCK_BYTES, READ_SECONDS, Source
from phasewatch_edge.link.wire.messages import printable

# A program that fails at once must not take the whole processor.
_RESTART_SECONDS = 1.0
_PARTING_SECONDS = 0.5
_SILENT = "the program is silent; check its sensor, and that it flushes each line"


class Program(Source):
    """Its last line on standard error is the cause that is given when it ends or falls silent."""

    def __init__(self, name: str, command: list[str], remedy: str = programs.WHERE_TO_KEEP) -> None:
        self.name, self.command, self._remedy = name, command, remedy
        # Python would otherwise keep a few hundred lines back.
        self.environment = os.environ | {"PYTHONUNBUFFERED": "1"}
        self._started_at = -_RESTART_SECONDS

    def check(self) -> None:
        if os.name != "posix":
            raise InputError(f"{self.name} cannot be watched here; use Linux or macOS, or TCP")
        if not programs.exists(self.command[0]):
            raise InputError(f"there is no program {self.command[0]!r} to run; {self._remedy}")

    def open(self) -> None:
        self.check()
        time.sleep(max(self._started_at + _RESTART_SECONDS - time.monotonic(), 0))
        self._started_at, self._said, self.hint = time.monotonic(), b"", _SILENT
        pipe = subprocess.PIPE
        try:
            self._process = process = subprocess.Popen(
                self.command,
                bufsize=0,
                stdin=pipe,
                stdout=pipe,
                stderr=pipe,
                env=self.environment,
                start_new_session=True,
            )
        except OSError as error:
            raise InputError(
                f"cannot start {self.command[0]} ({error.strerror}); "
                "a script needs a first line such as #!/usr/bin/env python3"
            ) from None
        assert process.stdin and process.stdout and process.stderr  # noqa: PT018
        self._pipes = process.stdin, process.stdout, process.stderr
        self._input, self._output, self._errors = (one.fileno() for one in self._pipes)
        self._watched = [self._output, self._errors]
        os.set_blocking(self._input, False)

    def read(self) -> bytes:
        ready = select.select(self._watched, [], [], READ_SECONDS)[0]
        if self._errors in ready:
            self._read_errors()
        if self._output not in ready:
            return b""
        if data := os.read(self._output, BLOCK_BYTES):
            return data
        self._explain_end()
        raise EOFError

    def write(self, data: bytes) -> None:
        with suppress(OSError):
            os.write(self._input, data)

    def close(self) -> None:
        """It is asked first, so that it can let go of its device."""
        for number in (signal.SIGTERM, signal.SIGKILL):
            with suppress(OSError, subprocess.TimeoutExpired):
                os.killpg(self._process.pid, number)
                self._process.wait(_PARTING_SECONDS)
        for pipe in self._pipes:
            pipe.close()

    def heard(self, line: str) -> None:
        """Take a line of its standard error."""
        self.hint = line

    def _read_errors(self) -> None:
        if not (data := os.read(self._errors, 4 * BLOCK_BYTES)):
            self._watched.remove(self._errors)
        *lines, rest = (self._said + (data or b"\n")).split(b"\n")
        self._said = rest[:BLOCK_BYTES]
        for line in filter(None, map(printable, lines[-20:])):
            self.heard(line)

    def _explain_end(self) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_PARTING_SECONDS)
        for _ in range(2):  # Its last words, and then their end.
            if self._errors in select.select(self._watched, [], [], 0)[0]:
                self._read_errors()
        status = self._process.returncode
        if status and status < 0:
            self.hint = f"the program was ended by signal {-status}"
        elif not status:
            self.hint = ""
        elif self.hint == _SILENT:
            self.hint = f"the program failed with status {status}"
