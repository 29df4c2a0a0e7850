import numpy as np
import pytest

from phasewatch_edge.link.wire.frames import Descriptor, FrameFinder, Kind
from tests.streams import decode, firmware, table, wire

RANDOM = np.random.default_rng(0)
COUNTS = RANDOM.integers(-2000, 2000, (3000, 2)).astype(float)
NOISE = RANDOM.normal(size=(3000, 2))
SIGNALS = {
    "counts": (COUNTS, "h"),
    "two gains": ((COUNTS - 1024) / [200, 163.84], "h"),
    "unsigned counts": (COUNTS + 60000, "h"),
    "decimals": (np.round(NOISE + 10, 3), "h"),
    "constant": (np.full((3000, 2), 0.25), "h"),
    "all missing": (np.full((3000, 2), np.nan), "h"),
    "24 bits": (COUNTS * 2000 + (NOISE > 0), "f"),
    "negative zero": (np.where(COUNTS > 0, COUNTS, -0.0), "f"),
    "singles": (NOISE.astype(np.float32).astype(float), "f"),
    "doubles": (NOISE, "d"),
    "extremes": (np.sign(NOISE) * [1.7e308, 5e-324], "d"),
    "one late exception": (np.vstack([COUNTS, [np.pi, 0]]), "d"),
}


@pytest.mark.parametrize("protocol", ["framed", "text"])
@pytest.mark.parametrize("name", SIGNALS)
def test_every_bit_of_every_sample_arrives(name, protocol):
    values = SIGNALS[name][0].copy()
    values[5:9, 1] = np.nan
    assert table(decode(wire(values, protocol))).tobytes() == values.tobytes()


@pytest.mark.parametrize("name", SIGNALS)
def test_the_most_compact_exact_encoding_is_chosen(name):
    values, encoding = SIGNALS[name]
    assert Descriptor.unpack(FrameFinder().feed(wire(values))[0].payload).encoding == encoding


@pytest.mark.parametrize("speed", [0.1, 1, 50])
def test_the_descriptor_comes_about_every_second_of_signal(speed):
    frames = FrameFinder().feed(wire(COUNTS, speed=speed))
    steps = np.diff([frame.sequence for frame in frames if frame.kind == Kind.DESCRIPTOR])
    assert 250 <= steps.min() <= steps.max() < 500


def test_packets_are_due_as_their_last_sample_is_taken():
    due = [packet.due for packet in firmware(COUNTS, speed=2).packets()]
    assert due[-1] == pytest.approx(2999 / 250 / 2)
    assert np.diff(due).max() <= 0.0401
