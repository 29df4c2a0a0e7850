"""A sound card as a source, through ALSA's `arecord`."""

from phasewatch_edge.channels import Signal
from phasewatch_edge.errors import InputError
from phasewatch_edge.link.sources.program import Program

_USUAL_RATE, _SLOWEST, _FASTEST = 16_000, 2000, 192_000
# `arecord` ends when it has written the longest WAV file, and should then be no outage.
_LONGEST_FILE = (1 << 31) - 1024


class SoundCard(Program):
    """At the `rate` that is asked for, or else at the model's if a card could have that."""

    def __init__(self, name: str, rate: float | None, signal: Signal | None) -> None:
        if rate and not _SLOWEST <= rate <= _FASTEST:
            raise InputError(f"a sound card takes a --rate from {_SLOWEST} to {_FASTEST} Hz")
        if not rate and signal and _SLOWEST <= signal.rate <= _FASTEST:
            rate = signal.rate
        # An overrun loses sound without a trace in the stream. As an error it becomes a gap.
        command = ["arecord", "-q", "--fatal-errors", "-t", "wav", "-f", "S16_LE"]
        command += ["-r", str(round(rate or _USUAL_RATE)), "-c", str(signal.width if signal else 1)]
        if device := name.partition(":")[2]:
            command += ["-D", device]
        super().__init__(name, command, "run `sudo apt install alsa-utils`")

    def open(self) -> None:
        self._size = 0
        super().open()

    def read(self) -> bytes:
        try:
            data = super().read()
        except EOFError:
            if self._size < _LONGEST_FILE:
                raise
            self.close()
            self.open()
            return b""
        self._size += len(data)
        return data
