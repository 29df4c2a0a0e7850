"""One run of a board, from power-up: its samples, its answers and its faults, each with a time."""

import logging
import math
from collections.abc import Callable, Iterable, Iterator

from phasewatch_sim.boards.base import Firmware, Packet
from phasewatch_sim.encoding import Floats
from phasewatch_sim.faults import Damage, Fault

log = logging.getLogger(__name__)

_IDLE_SECONDS = 0.02
_UNPOWERED = ("reboot", "unplug")


class Session:
    """Take each packet only when the one before is due, so that commands arrive in time.

    `listen` gives what the reader has sent since it was last called. The signal begins when the
    board first streams, and from then on it passes whether the board sends it or not.
    """

    def __init__(
        self, firmware: Firmware, listen: Callable[[], bytes], faults: Iterable[Fault] = ()
    ) -> None:
        self._firmware, self._listen = firmware, listen
        self._faults = iter(faults)
        self._coming = next(self._faults, None)
        self.fault: Fault | None = None
        self.seconds = 0.0  # Of the signal.
        self._now = 0.0
        self._held = bytearray()

    def __iter__(self) -> Iterator[Packet]:
        firmware, playback = self._firmware, self._firmware.playback
        yield Packet(0.0, firmware.power_up())
        for first, piece in playback.pieces():
            self.seconds = first / playback.rate
            data = self._end_fault()
            # With no pace, the whole signal would pass while a handshake is made.
            while not firmware.streaming and (first == 0 or math.isinf(playback.speed)):
                self._now += _IDLE_SECONDS
                yield Packet(self._now, data + firmware.receive(self._listen(), self._now))
                data = b""
            if data:
                yield Packet(self._now, data)
            self._begin_fault()
            span = playback.due(first + len(piece)) - playback.due(first)
            self._now += span / (self.fault.pace if self.fault else 1)
            is_plugged = not self.fault or self.fault.name != "unplug"
            yield Packet(self._now, self._bytes_of(piece), is_plugged)
        if not self.fault or self.fault.name != "unplug":
            yield Packet(self._now, bytes(self._held) + firmware.finish())

    def _begin_fault(self) -> None:
        if not self.fault and (fault := self._coming) and self.seconds >= fault.start:
            self.fault, self._coming = fault, next(self._faults, None)
            self._damage = Damage(fault)
            log.info("At %.1f s: %s for %.1f s.", fault.start, fault.name, fault.end - fault.start)

    def _end_fault(self) -> bytes:
        if not self.fault or self.seconds < self.fault.end:
            return b""
        name, self.fault = self.fault.name, None
        held, self._held = bytes(self._held), bytearray()
        return self._firmware.power_up() if name in _UNPOWERED else held

    def _bytes_of(self, piece: Floats) -> bytes:
        firmware, name = self._firmware, self.fault.name if self.fault else ""
        received = b"" if name == "unplug" else self._listen()
        if name in _UNPOWERED:
            return b""
        data = firmware.receive(b"" if name == "stall" else received, self._now)
        data += firmware.sample_lead_off(piece) if name == "lead-off" else firmware.sample(piece)
        if name == "burst":
            self._held += data
        if name in ("burst", "stall"):
            return b""
        return self._damage(data) if name in ("drop", "flip", "add") else data
