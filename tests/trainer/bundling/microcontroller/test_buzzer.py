"""The Arduino example, on an emulated Cortex-M4 with a stand-in for Arduino's core."""

from itertools import takewhile
from pathlib import Path

import numpy as np

from benchmarks.microcontroller import emulator
from phasewatch_edge import load_model
from tests import signals

STAND_IN = Path(__file__).parents[4] / "firmware/stand_in"
CORE = Path(__file__).with_name("buzzer_core.cpp")
HIGH_PIN, TOO_SLOW = 5000, 10_000


def test_the_buzzer_sounds_at_start_and_for_each_loose_lead_a_slow_board_and_vf(library):
    folder = library(load_model("ecg"))
    (folder / "examples/uart/main.c").write_text("")
    source = folder / "examples/Buzzer/Buzzer.ino"
    source.write_text("#include <Arduino.h>\n" + source.read_text())  # As Arduino's tools do.
    sketch = f"-xc++ {source} {CORE} -xnone"
    example = emulator.build(folder, f"MORE=-Werror -fno-exceptions -I. -I{STAND_IN} {sketch}")
    counts = np.round(2048 + 400 * signals.ecg(60, onset=50)).astype(int)
    counts[2500:4500], counts[7500:9500] = HIGH_PIN + 10, HIGH_PIN + 11
    counts[10_500:10_750] += TOO_SLOW
    with emulator.output(example, emulator.as_text(counts) + b".\n") as lines:
        changes = list(takewhile(lambda words: words[0] != ".", lines))
    assert [level for level, _ in changes[:2]] == ["1", "0"]
    beeps = [int(sample, 16) / 250 for level, sample in changes[2:] if level == "1"]
    per_ten_seconds = np.histogram(beeps, range(0, 61, 10))[0].tolist()
    assert per_ten_seconds[:5] == [0, 3, 0, 3, 50]
    assert per_ten_seconds[5] > 4 * 7
