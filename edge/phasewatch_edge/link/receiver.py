"""What a reader needs of whoever takes its messages."""

import math
from abc import ABC, abstractmethod

from phasewatch_edge.link.wire.messages import Message


class Receiver(ABC):
    """`Feed` for `run`, and `Recorder` for `record`. Each minds only what concerns it."""

    @abstractmethod
    def handle(self, message: Message) -> None: ...

    def patience(self) -> float:
        """The seconds of silence that mean trouble."""
        return math.inf

    def timed_rate(self) -> float | None:
        """The source's rate, if that was for the clock to say."""
        return None

    def link_opened(self) -> None:
        return

    def link_lost(self) -> None:
        return

    def check_link(self) -> bool:
        """Whether samples are overdue."""
        return False

    def explain(self, text: str) -> None:
        """Why no samples come, and what to try; empty once they do."""
        return

    def fell_behind(self) -> None:
        return

    def summarise(self) -> None:
        return
