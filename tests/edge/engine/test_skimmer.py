import random
import re
import struct

import pytest

from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.engine.state.pipeline import MOST_LINES
from tests.signals import ecg_model

ODD = [b"!", b"-", b"--1", b"1-", b".5", b"1.2.3", b"1e3", b"+1", b" 1", b"1,2", b"nan", b"\xb1"]


def obviously(text):
    """The values of the plain lines at the start, and the bytes that those take."""
    values, taken = [], 0
    for line in re.findall(rb"[^\r\n]*[\r\n]", text):
        if number := line[:-1]:
            digits = len(re.findall(rb"\d", number))
            if not re.fullmatch(rb"-?\d+(\.\d*)?", number) or digits > 15:
                break
            values.append(float(number))
        taken += len(line)
    return values, taken


def skimmed(runner, text, cuts):
    skimmer, stop = runner.skimmer, 0
    for cut in [*cuts, len(text)]:
        while (stop := skimmer.step(text[:cut], cut, skimmer.room)) > 0:
            pass
        if stop:
            break
    return *skimmer.finish(), stop


def number(chance):
    digits = "".join(chance.choices("0123456789", k=chance.choice([*range(1, 16)] * 9 + [16, 17])))
    point = chance.randint(1, len(digits) + 2)
    fraction = "." * (point <= len(digits)) + digits[point:]
    return f"{chance.choice(['', '-'])}{digits[:point]}{fraction}".encode()


def test_the_kernel_reads_a_line_to_the_bit_as_python_does_or_leaves_it():
    chance, runner, read = random.Random(0), Runner(ecg_model()), 0
    for _ in range(400):
        lines = [number(chance) for _ in range(30)]
        lines.insert(chance.randrange(60), chance.choice(ODD))
        text = b"".join(line + chance.choice([b"\n", b"\r\n", b"\r", b"\n\n"]) for line in lines)
        text = text[: len(text) - chance.randrange(6)]
        values, taken, _ = skimmed(runner, text, sorted(chance.sample(range(len(text)), 9)))
        expected, length = obviously(text)
        assert (values.tobytes(), taken) == (struct.pack(f"{len(expected)}d", *expected), length)
        read += len(values)
    assert runner.samples == read > 5000


@pytest.mark.parametrize("odd", ODD)
def test_an_odd_line_stops_it_and_an_unfinished_one_does_not(odd):
    runner = Runner(ecg_model())
    assert skimmed(runner, b"5\n" + odd + b"\n6\n", [])[1:] == (2, -1)
    assert skimmed(runner, b"5\n-6.", [])[1:] == (2, 0)


def test_it_stops_when_its_room_is_full():
    values, taken, stop = skimmed(Runner(ecg_model()), b"1\n2\n" * MOST_LINES, [])
    assert (len(values), taken, stop) == (MOST_LINES, 2 * MOST_LINES, -1)
