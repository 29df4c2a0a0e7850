"""How many onsets of fibrillation are found when a beat spans few of the converter's steps."""

import numpy as np

import phasewatch
from benchmarks.datasets import vf_onsets
from phasewatch_edge import Monitor

_CALM_SECONDS, _WINDOW_SECONDS, _WITHIN_SECONDS = 90, 5, 10


def is_found(recording: phasewatch.Recording, onset: float, steps: int) -> bool:
    rate = round(recording.rate)
    values = recording.window(0, round((onset + _WITHIN_SECONDS) * rate))[:, 0]
    calm = values[: _CALM_SECONDS * rate].reshape(-1, _WINDOW_SECONDS * rate)
    swing = np.median(np.nanmax(calm, axis=1) - np.nanmin(calm, axis=1))
    alarms = Monitor("ecg", rate=rate).push(np.round(values / swing * steps))
    return any(
        (a.condition, a.state) == ("vf", "raised") and a.seconds >= onset - 2 for a in alarms
    )


if __name__ == "__main__":
    cases = [(phasewatch.read(path), onset) for path, onset in vf_onsets().items()]
    for count in (1000, 32, 16, 12, 8, 6, 4, 2):
        print(f"{count} steps: {sum(is_found(*case, count) for case in cases)} of {len(cases)}")
