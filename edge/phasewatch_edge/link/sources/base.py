"""What every source of bytes offers."""

import select
from abc import ABC, abstractmethod
from collections.abc import Callable

BLOCK_BYTES = 16384
# The longest that a read waits, and so how late a silent link or a request to stop is noticed.
READ_SECONDS = 0.1


class Source(ABC):
    name: str
    # Whether the first bytes after opening may be the tail of a line or frame.
    opens_midway = False
    # Whether there is any point in opening it again once it has closed.
    reopens = True
    # Whether a board is at the other end, to take commands and keep time. Else it may be a file.
    is_live = True
    # Whether its lines come from several topics, each after its topic's name.
    has_topics = False
    # What it knows of why it has closed, or of why it might be silent.
    hint = ""

    def check(self) -> None:  # noqa: B027
        """Raises InputError if it could never open. It opens nothing, and so disturbs no one."""

    @abstractmethod
    def open(self) -> None:
        """Raises UnavailableError if waiting may help, else InputError."""

    @abstractmethod
    def read(self) -> bytes:
        """What has arrived, or nothing after READ_SECONDS. Raises EOFError once it has closed."""

    def write(self, data: bytes) -> None:  # noqa: B027
        """Send a short command if that can be done at once. A failure shows in `read`."""

    @abstractmethod
    def close(self) -> None:
        """Release what `open` took."""


def read_ready(descriptor: int, receive: Callable[[int], bytes]) -> bytes:
    """`Source.read` for anything that `select` can wait on."""
    try:
        if not select.select([descriptor], [], [], READ_SECONDS)[0]:
            return b""
        data = receive(BLOCK_BYTES)
    except OSError as error:
        raise EOFError from error
    if not data:
        raise EOFError
    return data
