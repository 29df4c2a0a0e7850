"""A serial port as a source: a device, or a remote one by RFC 2217."""

import errno
import os
import stat
import sys
from contextlib import suppress
from functools import partial

import serial

from phasewatch_edge.errors import InputError, UnavailableError
from phasewatch_edge.link.sources.base import READ_SECONDS, Source, read_ready

MAX_BAUD = 12_000_000

# pyserial lets termios.error through, and that is not an OSError.
_PORT_ERRORS: tuple[type[Exception], ...] = (OSError,)
if sys.platform != "win32":
    import termios

    _PORT_ERRORS += (termios.error,)


class SerialPort(Source):
    opens_midway = True

    def __init__(self, name: str, baud: int) -> None:
        if not 0 < baud <= MAX_BAUD:
            raise InputError(f"{baud} baud is outside 1 to {MAX_BAUD}; give the board's setting")
        self.name = name
        self._baud = baud
        self._has_descriptor = "://" not in name and os.name == "posix"

    def check(self) -> None:
        """As far as can be told without opening it, which would reset many boards."""
        if os.path.exists(self.name) and not stat.S_ISCHR(self._mode()):
            raise self._not_a_port()
        if os.path.exists(self.name) and not os.access(self.name, os.R_OK | os.W_OK):
            raise self._explain(OSError(errno.EACCES))

    def set_baud(self, baud: int) -> None:
        """Of an open port, and for when it is next opened."""
        self._baud = baud
        with suppress(ValueError, *_PORT_ERRORS):
            self._port.baudrate = baud

    def open(self) -> None:
        self.check()
        try:
            # Two readers of one port would each get a share of its bytes.
            self._port = serial.serial_for_url(
                self.name, self._baud, timeout=READ_SECONDS, exclusive=True
            )
        except ValueError as error:
            raise InputError(f"cannot set up {self.name} ({error}); check --baud") from None
        except _PORT_ERRORS as error:
            raise self._explain(error) from None
        self._descriptor = self._port.fileno() if self._has_descriptor else -1
        self._receive = partial(os.read, self._descriptor)

    def read(self) -> bytes:
        if self._has_descriptor:
            return read_ready(self._descriptor, self._receive)  # pyserial would make five calls.
        try:
            data = self._port.read(1)
        except _PORT_ERRORS as error:
            raise EOFError from error
        # Keep the byte in hand. If the port has gone, the next read will say so.
        with suppress(*_PORT_ERRORS):
            data += self._port.read(self._port.in_waiting)
        return data

    def write(self, data: bytes) -> None:
        with suppress(*_PORT_ERRORS):
            if self._has_descriptor:
                # pyserial would wait for a port that takes nothing.
                os.write(self._descriptor, data)
            else:
                self._port.write(data)

    def close(self) -> None:
        with suppress(*_PORT_ERRORS):
            self._port.close()

    def _mode(self) -> int:
        try:
            return os.stat(self.name).st_mode
        except OSError as error:
            raise self._explain(error) from None

    def _explain(self, error: Exception) -> InputError:
        # pyserial keeps the error number in some cases, and only the first error in others.
        numbers = {cause.args[0] for cause in (error, error.__context__) if cause and cause.args}
        if numbers & {errno.EACCES, errno.EPERM}:
            return InputError(
                f"you may not open {self.name}; join its group, usually with "
                "`sudo usermod -aG dialout $USER`, and log in again"
            )
        if numbers & {errno.EAGAIN, errno.EBUSY}:
            return UnavailableError(f"{self.name} is in use; close the program that has it open")
        if errno.ENOTTY in numbers:
            return self._not_a_port()
        problem = "does not exist" if errno.ENOENT in numbers else f"does not open ({error})"
        return UnavailableError(
            f"{self.name} {problem}; check the name, and plug in the board "
            "or start `phasewatch replay`"
        )

    def _not_a_port(self) -> InputError:
        return InputError(
            f"{self.name} is not a serial port; use `phasewatch scan` for a recording, "
            "or the source - for a stream on standard input"
        )
