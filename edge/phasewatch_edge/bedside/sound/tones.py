"""The alarm sounds: a burst of ten pulses for high priority, three for medium, two for low."""

import math
import struct
from array import array
from typing import NamedTuple

RATE = 8000
PITCH = 440
PULSE_SECONDS = 0.15
_RAMP_SECONDS = 0.02


class Burst(NamedTuple):
    onsets: tuple[float, ...]  # Of its pulses, in seconds.
    period: float  # From one burst to the next.
    loudness: float


BURSTS = {
    "high": Burst((0, 0.25, 0.5, 1.0, 1.25, 2.0, 2.25, 2.5, 3.0, 3.25), 7.0, 1.0),
    "medium": Burst((0, 0.35, 0.7), 12.0, 0.7),
    "low": Burst((0, 0.35), 25.0, 0.5),
}


def burst_as_wav(priority: str) -> bytes:
    burst = BURSTS[priority]
    pulse = array("h", (round(9000 * burst.loudness * value) for value in _pulse()))
    sound = array("h", [0]) * (round(burst.onsets[-1] * RATE) + len(pulse))
    for onset in burst.onsets:
        sound[round(onset * RATE) : round(onset * RATE) + len(pulse)] = pulse
    return _as_wav(sound.tobytes())


def silence_as_wav() -> bytes:
    return _as_wav(bytes(2 * round(PULSE_SECONDS * RATE)))


def seconds_of(wav: bytes) -> float:
    return len(wav) / 2 / RATE


def _as_wav(data: bytes) -> bytes:
    form = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, 1, RATE, 2 * RATE, 2, 16)
    body = b"WAVE" + form + b"data" + struct.pack("<I", len(data)) + data
    return b"RIFF" + struct.pack("<I", len(body)) + body


def _pulse() -> list[float]:
    """Harmonics make a sound easier to locate, and harder to mask."""
    times = [step / RATE for step in range(round(PULSE_SECONDS * RATE))]
    return [
        min(1, at / _RAMP_SECONDS, (PULSE_SECONDS - at) / _RAMP_SECONDS)
        * sum(math.sin(2 * math.pi * PITCH * k * at) / math.sqrt(k) for k in range(1, 6))
        for at in times
    ]
