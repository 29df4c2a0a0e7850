"""What a reader needs of whoever takes its messages."""

from typing import Protocol

from phasewatch_edge.link.wire.messages import Message


class Receiver(Protocol):
    """`Feed` for `run`, and `Recorder` for `record`."""

    def handle(self, message: Message) -> None: ...

    def link_opened(self) -> None: ...

    def link_lost(self) -> None: ...

    def check_link(self) -> bool:
        """Whether samples are overdue."""

    def explain(self, text: str) -> None:
        """Why no samples come, and what to try; empty once they do."""

    def fell_behind(self) -> None: ...

    def summarise(self) -> None: ...
