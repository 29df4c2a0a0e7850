"""What a monitor reports."""

from dataclasses import dataclass
from typing import Literal

# Kind and priority of each condition.
CONDITIONS = {
    "vf": ("physiological", "high"),
    "asystole": ("physiological", "high"),
    "changed": ("physiological", "medium"),
    "lead_off": ("technical", "medium"),
    "no_data": ("technical", "medium"),
    "rate_mismatch": ("technical", "low"),
}


@dataclass(frozen=True)
class Alarm:
    """A condition began or ended. `sample` is the newest one that the decision used."""

    state: Literal["raised", "cleared"]
    condition: str
    sample: int
    seconds: float
    detectors: tuple[str, ...] = ()
    channels: tuple[str, ...] = ()

    @property
    def kind(self) -> str:
        return CONDITIONS[self.condition][0]

    @property
    def priority(self) -> str:
        return CONDITIONS[self.condition][1]

    def as_dict(self) -> dict[str, object]:
        return {
            "event": "alarm",
            "state": self.state,
            "condition": self.condition,
            "kind": self.kind,
            "priority": self.priority,
            "sample": self.sample,
            "seconds": self.seconds,
            "detectors": list(self.detectors),
            "channels": list(self.channels),
        }


@dataclass(frozen=True)
class Summary:
    """The last event. `missing` counts the samples that lacked a value on any channel."""

    samples: int
    missing: int

    def as_dict(self) -> dict[str, object]:
        return {"event": "summary", "samples": self.samples, "missing": self.missing}
