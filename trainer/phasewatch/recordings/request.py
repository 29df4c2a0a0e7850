"""What a caller asks of a recording."""

from collections.abc import Sequence
from dataclasses import dataclass

from phasewatch.settings import check_range
from phasewatch_edge.channels import Channel, Signal, is_named, select
from phasewatch_edge.limits import check_rate

LONGEST_HOLD = 1e9


@dataclass(frozen=True)
class Request:
    """`signal` is that of the model which is to read it, and yields to the other three."""

    rate: float | None = None
    hold: float | None = None
    choices: Sequence[str | int] = ()
    signal: Signal | None = None

    def __post_init__(self) -> None:
        if self.rate is not None:
            check_rate(self.rate)
        check_range("hold", self.hold, 0, LONGEST_HOLD)

    @property
    def names(self) -> Sequence[str | int]:
        """The choices, or else the model's channels."""
        return self.choices or [one.name for one in (self.signal.channels if self.signal else ())]

    @property
    def limit(self) -> float | None:
        """How long a value is held, if that is not left to the file. 0 forbids holding."""
        return self.signal.hold if self.hold is None and self.signal else self.hold

    def columns(self, channels: Sequence[Channel]) -> Sequence[int]:
        """Those to read: the chosen ones, else the model's if they are all there, else all."""
        if self.choices:
            return select(channels, self.choices)
        # A model with rhythm alarms also takes other leads and pulses.
        if self.signal and not self.signal.has_rhythm and all(map(is_named, self.signal.channels)):
            places = [at for at, one in enumerate(channels) if one.name in self.names]
            if sorted(channels[at].name for at in places) == sorted(map(str, self.names)):
                return places
        return range(len(channels))
