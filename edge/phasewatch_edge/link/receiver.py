"""What a reader needs of whoever takes its messages."""

import math
from abc import ABC, abstractmethod
from array import array

from phasewatch_edge.engine.skimmer import Skimmer
from phasewatch_edge.link.wire.messages import Message


class Receiver(ABC):
    """`Feed` for `run`, and `Recorder` for `record`. Each minds only what concerns it."""

    @abstractmethod
    def handle(self, message: Message) -> None: ...

    def hurry(self, messages: list[Message]) -> bool:
        """Take them if the least work will do for now. Then `catch_up` comes before all else."""
        return False

    def catch_up(self) -> None:
        return

    def skimmer(self) -> Skimmer | None:
        """One that may read plain lines, if they would need nothing but the kernel."""
        return None

    def skimmed(self, values: "array[float]", *, has_changed: bool) -> None:
        return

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
