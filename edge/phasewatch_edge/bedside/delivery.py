"""A queue with a thread of its own, so that a slow output never holds up detection."""

import threading
from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

Item = TypeVar("Item")


class Delivery(Generic[Item]):
    """Hands items to `deliver` in order. When `capacity` are waiting, the oldest are dropped.

    `on_error` hears of whatever `deliver` raises, on the delivery's thread.
    """

    def __init__(
        self,
        deliver: Callable[[Item], None],
        on_error: Callable[[Exception], None],
        capacity: int,
    ) -> None:
        self._deliver, self._on_error = deliver, on_error
        self._waiting: deque[Item] = deque(maxlen=capacity)
        self._changed = threading.Condition()
        self._busy = self._closed = False
        self.dropped = 0
        threading.Thread(target=self._serve, daemon=True).start()

    def put(self, item: Item) -> None:
        with self._changed:
            self.dropped += len(self._waiting) == self._waiting.maxlen
            self._waiting.append(item)
            self._changed.notify_all()

    def close(self, patience: float) -> bool:
        """Wait for what is left, unless one item takes `patience` seconds. True if all went."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()
            while self._waiting or self._busy:
                if not self._changed.wait(patience):
                    return False
        return True

    def _serve(self) -> None:
        while True:
            with self._changed:
                self._busy = False
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._waiting or self._closed)
                if not self._waiting:
                    return
                item, self._busy = self._waiting.popleft(), True
            try:
                self._deliver(item)
            except Exception as error:
                self._on_error(error)
