"""A queue with a thread of its own, so that a slow output never holds up detection."""

import threading
from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

Item = TypeVar("Item")
RETRY_SECONDS = 2.0


class Delivery(Generic[Item]):
    """Hands items to `deliver` in order. Past `capacity` the oldest goes, but urgent ones last.

    `on_result` hears of each success as None, and of whatever `deliver` raises. If it `retries`,
    an item that failed stays first in line.
    """

    def __init__(
        self,
        deliver: Callable[[Item], None],
        on_result: Callable[[Exception | None], None],
        capacity: int,
        *,
        retries: bool = False,
        is_urgent: Callable[[Item], bool] = lambda _: False,
    ) -> None:
        self._deliver, self._on_result, self._capacity = deliver, on_result, capacity
        self._retries, self._is_urgent = retries, is_urgent
        self._waiting: deque[Item] = deque()
        self._changed = threading.Condition()
        self._busy = self._closed = self._failing = False
        self.dropped = 0
        threading.Thread(target=self._serve, daemon=True).start()

    def put(self, item: Item) -> None:
        with self._changed:
            self._waiting.append(item)
            while len(self._waiting) > self._capacity:
                usual = (at for at, one in enumerate(self._waiting) if not self._is_urgent(one))
                del self._waiting[next(usual, 0)]
                self.dropped += 1
            self._changed.notify_all()

    def put_and_wait(self, item: Item, seconds: float) -> bool:
        """False if it took longer. Behind an item that is slow or failing, it does not wait."""
        with self._changed:
            is_behind = self._busy or bool(self._waiting)
            self.put(item)
            return is_behind or self._changed.wait_for(
                lambda: self._failing or not (self._busy or self._waiting), seconds
            )

    def close(self, timeout: float) -> bool:
        """Try what is left once more, unless one item takes `timeout` seconds. True if none did."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()
            while self._waiting or self._busy:
                if not self._changed.wait(timeout):
                    return False
        return True

    def _serve(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._closed, RETRY_SECONDS * self._failing)
                self._changed.wait_for(lambda: self._waiting or self._closed)
                if not self._waiting:
                    return
                item, self._busy, error = self._waiting.popleft(), True, None
                is_last_try = self._closed or not self._retries
            try:
                self._deliver(item)
            except Exception as failure:
                error = failure
            self._on_result(error)
            with self._changed:
                self._busy, self._failing = False, bool(error) and not is_last_try
                if self._failing:
                    self._waiting.appendleft(item)
                self._changed.notify_all()
