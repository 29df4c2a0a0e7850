"""Warns of an ECG lead or a pulse that is lost while others go on, and so raises no alarm."""

import logging

from phasewatch_edge.link.messages import Setup

log = logging.getLogger(__name__)

# A finding must hold at so many looks, a second apart, since leads that fail together take turns.
_LOOKS = 3


class DeadChannelCheck:
    def __init__(self, setup: Setup) -> None:
        self._setup, self.problem = setup, ""
        self._looks, self._dead = 0, list[int]()

    def look(self) -> None:
        runner, channels = self._setup.runner, self._setup.channels
        dead = runner.dead_channels()
        self._looks, self._dead = self._looks + 1 if dead == self._dead else 1, dead
        if self._looks == _LOOKS and len(dead) < runner.width:
            names = ", ".join(repr(channels[at].name) for at in dead)
            problem = names and f"no signal on {names}; check the electrodes and the sensors"
            if problem and problem != self.problem:
                log.warning("%s", problem)
            self.problem = problem
