"""The stage that checks the mapped channels, and changes none of their samples."""

from phasewatch_edge.link.messages import Fault, Message, Notice, Send, Setup
from phasewatch_edge.link.quality.dead_channels import DeadChannelCheck
from phasewatch_edge.link.quality.lead_off import LeadOffMarks
from phasewatch_edge.link.quality.resolution import ResolutionCheck
from phasewatch_edge.link.quality.scale import ScaleCheck
from phasewatch_edge.link.wire.messages import LeadOff, Samples


class Quality:
    """Samples are sent on first: an alarm must not wait, and two checks read the kernel's state."""

    def __init__(self, send: Send, setup: Setup) -> None:
        self._send, self._marks, self._problems = send, LeadOffMarks(), ("", "")
        self._begin(setup)

    def take(self, message: Message) -> None:
        if isinstance(message, LeadOff) and self._marks.marked(message.count / self._rate):
            self._send(Fault("board", True))
        self._send(message)
        if isinstance(message, Setup):
            self._begin(message)
        elif isinstance(message, Samples):
            seconds = len(message.values) / self._width / self._rate
            if self._marks.unmarked(message.values, seconds):
                self._send(Fault("board", False))
            self._scale.take(message.values)
            self._resolution.take(message.values)
            self._dead.take(seconds)
            if self._problems != (self._resolution.problem, self._dead.problem):
                self._problems = self._resolution.problem, self._dead.problem
                self._send(Notice("signal", self._resolution.problem))
                self._send(Notice("lead", self._dead.problem))

    def _begin(self, setup: Setup) -> None:
        runner = setup.runner
        self._rate, self._width = runner.rate, runner.width
        self._scale, self._dead = ScaleCheck(runner), DeadChannelCheck(setup)
        self._resolution = ResolutionCheck(setup.channels, runner.rate, runner.model)
