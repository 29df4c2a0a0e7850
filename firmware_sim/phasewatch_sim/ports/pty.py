"""A raw pseudo-terminal, published as a symbolic link."""

import fcntl
import os
import re
import select
import struct
import termios
import time
import tty
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from phasewatch_edge.errors import InputError
from phasewatch_sim.ports.base import POLL_SECONDS, Port

# pyserial discards pending input as the last step of opening, and packet mode tells us when it
# has. A reader such as `cat` never does, and is taken to be ready after this long.
_FLUSH_WAIT_SECONDS = 1.0
# Many programs discard once more straight after opening.
_SETTLE_SECONDS = 0.1
# Bytes on their way through the kernel are not counted as unread, so look more than once.
_EMPTY_LOOKS = 5
_BAUDS = {code: int(name[1:]) for name, code in vars(termios).items() if re.match(r"B[1-9]", name)}


class PtyPort(Port):
    def __init__(self, link: Path) -> None:
        super().__init__()
        # Look before making the terminal, which may get the number that a stale link names.
        if link.exists():
            raise InputError(f"{link} already exists; remove it, or choose another --link")
        self._link = link
        self.source = str(link)
        self.plug()

    def plug(self) -> None:
        link = self._link
        self._master, slave = os.openpty()
        self._device = os.ttyname(slave)
        tty.setraw(slave)
        # With no slave open the master hangs up, which is how a reader's coming is seen.
        os.close(slave)
        os.set_blocking(self._master, False)
        with suppress(OSError):
            fcntl.ioctl(self._master, termios.TIOCPKT, struct.pack("i", 1))
        self._written = False
        self._received = b""
        try:
            if link.is_symlink():
                link.unlink()
            link.symlink_to(self._device)
        except OSError as error:
            os.close(self._master)
            raise InputError(
                f"cannot make the link {link} ({error.strerror}); choose another --link"
            ) from None
        self._is_plugged = True

    def unplug(self) -> None:
        self.close()

    def read(self) -> bytes:
        self._reader_flushed()
        received, self._received = self._received, b""
        return received

    def baud(self) -> int | None:
        return _BAUDS.get(termios.tcgetattr(self._master)[4]) if self._is_plugged else None

    def wait_for_reader(self) -> None:
        if self._written:
            self._forget_last_reader()
        ready_at = None
        while ready_at is None or time.monotonic() < ready_at:
            self.pause()
            flushed = self._reader_flushed()
            if self._hung_up():
                ready_at = None
            elif flushed:
                ready_at = time.monotonic() + _SETTLE_SECONDS
            elif ready_at is None:
                ready_at = time.monotonic() + _FLUSH_WAIT_SECONDS

    def write(self, data: bytes) -> None:
        self._written = True
        while data:
            self.pause(0)
            if self._hung_up():
                raise ConnectionResetError
            if select.select([], [self._master], [], POLL_SECONDS)[1]:
                with suppress(BlockingIOError):
                    data = data[os.write(self._master, data) :]

    def drain(self) -> None:
        empty_looks = 0
        while empty_looks < _EMPTY_LOOKS and not self._hung_up():
            self.pause()
            try:
                with self._slave() as slave:
                    unread = fcntl.ioctl(slave, termios.FIONREAD, bytes(4))
            except OSError:
                # The reader has the terminal to itself, so all we can give it is time.
                self.pause(_FLUSH_WAIT_SECONDS)
                return
            empty_looks = 0 if any(unread) else empty_looks + 1

    def close(self) -> None:
        if not self._is_plugged:
            return
        self._is_plugged = False
        with suppress(OSError):
            if os.readlink(self._link) == self._device:
                self._link.unlink()
        os.close(self._master)

    def _hung_up(self) -> bool:
        poll = select.poll()
        poll.register(self._master, select.POLLHUP)
        return any(events & select.POLLHUP for _, events in poll.poll(0))

    def _reader_flushed(self) -> bool:
        try:
            packet = os.read(self._master, 4096)
        except OSError:
            return False
        # In packet mode, a first byte of zero means that the rest is what the reader wrote.
        self._received = (self._received + packet[1:])[-4096:]
        return bool(packet and packet[0] & termios.TIOCPKT_FLUSHREAD)

    def _forget_last_reader(self) -> None:
        with suppress(OSError, termios.error), self._slave() as slave:
            termios.tcflush(slave, termios.TCIFLUSH)
        self.read()

    @contextmanager
    def _slave(self) -> Iterator[int]:
        slave = os.open(self._device, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
        try:
            yield slave
        finally:
            os.close(slave)
