"""What every port offers to a replay."""

import threading
from abc import ABC, abstractmethod
from concurrent.futures import CancelledError

POLL_SECONDS = 0.02


class Port(ABC):
    """Serves one reader at a time. `source` is what to give to `phasewatch run`."""

    source: str

    def __init__(self) -> None:
        self._cancelled = threading.Event()

    @abstractmethod
    def wait_for_reader(self) -> None:
        """Returns once a reader would get every byte that is written."""

    @abstractmethod
    def write(self, data: bytes) -> None:
        """Waits for a slow reader. Raises ConnectionError if the reader has left."""

    @abstractmethod
    def read(self) -> bytes:
        """What the reader has sent, without waiting."""

    @abstractmethod
    def unplug(self) -> None:
        """Cut the reader off, and be absent until `plug`."""

    @abstractmethod
    def plug(self) -> None:
        """Be there again, under the same name."""

    @abstractmethod
    def drain(self) -> None:
        """Returns once closing would take nothing from the reader."""

    @abstractmethod
    def close(self) -> None:
        """Release the port and its name."""

    def baud(self) -> int | None:
        """What the reader has set, where that has a meaning."""
        return None

    def cancel(self) -> None:
        """From another thread: make whatever is waiting on this port raise CancelledError."""
        self._cancelled.set()

    def pause(self, seconds: float = POLL_SECONDS) -> None:
        if self._cancelled.wait(min(max(0.0, seconds), threading.TIMEOUT_MAX)):
            raise CancelledError
