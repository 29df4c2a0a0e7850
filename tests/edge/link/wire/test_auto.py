import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from phasewatch_edge.link.wire import DECODERS
from phasewatch_edge.link.wire.messages import Samples
from tests.streams import decode, of_type, table, wire

VALUES = np.random.default_rng(0).normal(size=(900, 2))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("protocol", ["framed", "text"])
def test_either_protocol_is_recognised_without_losing_a_sample(protocol, seed):
    assert_array_equal(table(decode(wire(VALUES, protocol), midway=True, seed=seed)), VALUES)


def test_a_bootloaders_noise_before_the_frames_is_not_counted():
    assert_array_equal(table(decode(b"\x00\xff\nboot 1.2\n" + wire(VALUES), seed=0)), VALUES)


def test_each_connection_is_recognised_afresh():
    decoder = DECODERS["auto"]()
    for protocol in ("framed", "text", "framed"):
        assert_array_equal(table(decode(wire(VALUES, protocol), decoder=decoder)), VALUES)


@pytest.mark.parametrize("protocol", DECODERS)
def test_noise_gives_advice_and_no_samples(protocol):
    decoder = DECODERS[protocol]()
    assert of_type(decoder.feed(np.random.default_rng(1).bytes(5000)), Samples) == []
    assert "--baud" in decoder.advice()


@pytest.mark.parametrize("seed", range(10))
def test_how_arbitrary_text_is_cut_makes_no_difference(seed):
    pieces = [b"\n", b"\n", b"\r", b"1", b"25", b",", b" ", b"a:", b"!", b".", b"-", b"\xf7", b"hi"]
    data = b"".join(np.random.default_rng(seed).choice(pieces, 3000))

    def flat(messages):
        return [
            repr(part) for message in messages for part in getattr(message, "values", [message])
        ]

    assert flat(decode(data, seed=seed)) == flat(decode(data))


@pytest.mark.parametrize("flood", [b"1", b"\xf7\x9c", b"\xff" * 20 + b"\n"])
def test_a_flood_does_not_grow_memory(flood):
    decoder = DECODERS["auto"]()
    block = flood * (16384 // len(flood))
    for _ in range(10):
        decoder.feed(block)
    tracemalloc.start()
    for _ in range(12):
        decoder.feed(block)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 4 * len(block)
