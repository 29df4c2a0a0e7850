"""The stage that checks the mapped channels, and changes none of their samples."""

from array import array

from phasewatch_edge.link.messages import Fault, Message, Notice, Send, Setup
from phasewatch_edge.link.quality.dead_channels import DeadChannelCheck
from phasewatch_edge.link.quality.lead_off import LeadOffMarks
from phasewatch_edge.link.quality.resolution import ResolutionCheck
from phasewatch_edge.link.quality.scale import ScaleCheck
from phasewatch_edge.link.wire.messages import LeadOff, Samples

_CHECK_SECONDS = 1.0


class Quality:
    """Samples are sent on first: an alarm must not wait, and two checks read the kernel's state."""

    def __init__(self, send: Send, setup: Setup) -> None:
        self._send, self._marks = send, LeadOffMarks()
        self._begin(setup)

    def take(self, message: Message) -> None:
        if isinstance(message, LeadOff) and self._marks.marked(message.count / self._rate):
            self._send(Fault("board", True))
        self._send(message)
        if isinstance(message, Samples):
            seconds = len(message.values) / self._width / self._rate
            if self._marks.unmarked(message.values, seconds):
                self._send(Fault("board", False))
            self._unchecked += message.values
            self._seconds += seconds
            if self._seconds >= _CHECK_SECONDS:
                self._check()
        elif isinstance(message, Setup):
            self._begin(message)

    def _begin(self, setup: Setup) -> None:
        runner, self._unchecked, self._seconds = setup.runner, array("d"), 0.0
        self._rate, self._width = runner.rate, runner.width
        self._scale, self._dead = ScaleCheck(runner), DeadChannelCheck(setup)
        self._resolution = ResolutionCheck(setup.channels, runner.rate, runner.model)

    def _check(self) -> None:
        values, self._unchecked, self._seconds = self._unchecked, array("d"), 0.0
        self._scale.take(values)
        self._resolution.take(values)
        self._dead.look()
        self._send(Notice("signal", self._resolution.problem))
        self._send(Notice("lead", self._dead.problem))
