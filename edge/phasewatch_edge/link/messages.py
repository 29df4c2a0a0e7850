"""What the stages add to the messages of a decoder. Each passes on whatever is not its concern."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from phasewatch_edge.channels import Channel
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.events import Alarm, Relearning
from phasewatch_edge.link.wire.messages import Decoded

# The condition that each fault raises.
FAULTS = {"link": "no_data", "misfit": "no_data", "clock": "rate_mismatch", "board": "lead_off"}


class Fault(NamedTuple):
    cause: Literal["link", "misfit", "clock", "board"]
    is_on: bool


class Notice(NamedTuple):
    """Words for the user, in place of the last on that topic. A fault's cause is a topic too."""

    topic: Literal["link", "misfit", "overdue", "clock", "rate", "signal", "lead", "sensor"]
    text: str


class Setup(NamedTuple):
    """The samples that follow are for this runner. `channels` are as the source names them.

    `past` holds the latest samples once more, for a new runner to warm up on.
    """

    runner: Runner
    channels: tuple[Channel, ...]
    past: Sequence[float] = ()


class Finding(NamedTuple):
    """The kernel or a fault has begun or ceased to be a cause of an alarm, at a certain sample."""

    cause: str
    alarm: Alarm


Message = Decoded | Fault | Notice | Setup | Finding | Relearning
Send = Callable[[Message], None]
Clock = Callable[[], float]
