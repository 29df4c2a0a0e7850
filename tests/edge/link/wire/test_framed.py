import struct
import zlib

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from phasewatch_edge.channels import Channel
from phasewatch_edge.link.wire.framed import FramedDecoder
from phasewatch_edge.link.wire.frames import Descriptor, Frame, FrameFinder, Kind, Scale
from phasewatch_edge.link.wire.messages import End, Gap, Layout, Start
from tests.streams import decode, firmware, of_type, table, wire

RAMP = np.arange(2000.0)
DESCRIPTION = Descriptor(250.0, 1.0, "h", (Channel("ECG", "mV"),), (Scale(200.0, 10.0),)).pack()


def described(sequence=0, stream=7, payload=DESCRIPTION):
    return Frame(Kind.DESCRIPTOR, stream, sequence, payload).pack()


def counts(sequence, *values, stream=7):
    return Frame(Kind.SAMPLES, stream, sequence, struct.pack(f"<{len(values)}h", *values)).pack()


def packets():
    return [packet.data for packet in firmware(RAMP, speed=1).packets()]


def test_a_frame_built_from_the_manual_is_understood():
    header = bytes.fromhex("f79c 02 0400 07000000 00000000")
    check = 0xFFFF
    for byte in header:
        check ^= byte << 8
        for _ in range(8):
            check = (check << 1 ^ (0x1021 if check & 0x8000 else 0)) & 0xFFFF
    body = header + struct.pack("<Hhh", check, 210, -32768)
    description = struct.pack("<BcHddddBB", 1, b"h", 1, 250, 1, 200, 10, 3, 2) + b"ECGmV"
    messages = decode(described(payload=description) + body + struct.pack("<I", zlib.crc32(body)))
    assert of_type(messages, Layout) == [Layout((Channel("ECG", "mV"),), 250.0, 1.0)]
    assert_array_equal(table(messages), [[1.0], [np.nan]])


@pytest.mark.parametrize("seed", range(20))
def test_damage_costs_only_the_frames_it_touches_and_they_count_as_missing(seed):
    random = np.random.default_rng(seed)
    parts = packets()
    for index in random.choice(range(1, len(parts) - 1), 8, replace=False):
        part = bytearray(parts[index])
        at = random.integers(len(part))
        part[at : at + random.integers(1, 30)] = random.bytes(random.integers(3))
        parts[index] = bytes(part)
    got = table(decode(b"".join(parts), "framed", seed=seed))[:, 0]
    kept = ~np.isnan(got)
    assert_array_equal(got[kept], RAMP[kept])
    assert 0 < np.sum(~kept) <= 8 * 10


def test_a_corrupt_length_does_not_hold_up_the_next_frame():
    bad = bytearray(counts(0, 10))
    bad[4] = 0x70
    messages = FramedDecoder().feed(described() + bad + counts(1, 210))
    assert_array_equal(table(messages), [[np.nan], [1.0]])


def test_the_end_frame_is_found_behind_a_frame_that_was_cut_short():
    cut = counts(0, *range(100))[:30]
    assert decode(described() + cut + Frame(Kind.END, 7, 100).pack())[-2:] == [Gap(100), End()]


def test_samples_before_the_first_intact_descriptor_count_as_missing():
    got = table(decode(b"".join(packets()[1:])))[:, 0]
    assert_array_equal(got, np.where(RAMP < 250, np.nan, RAMP))


def test_repeated_frames_are_dropped():
    messages = decode(b"".join(part * 2 for part in packets()))
    assert_array_equal(table(messages)[:, 0], RAMP)
    assert len(of_type(messages, Start)) == len(of_type(messages, End)) == 1


def test_the_sequence_number_wraps():
    last = 2**32 - 1
    messages = decode(described(last) + counts(last, 10, 10) + counts(2, 210))
    assert_array_equal(table(messages)[:, 0], [0, 0, np.nan, 1])


@pytest.mark.parametrize("stream", [7, 8])
def test_a_rebooted_board_starts_a_new_stream_whether_or_not_its_id_changes(stream):
    before = described(5000) + counts(5000, 10)
    messages = decode(before + described(0, stream) + counts(0, 210, stream=stream))
    assert len(of_type(messages, Start)) == 2
    assert_array_equal(table(messages)[:, 0], [0, 1])


def test_a_stream_that_resumes_on_a_new_connection_has_an_exact_gap():
    decoder = FramedDecoder()
    decode(described() + counts(0, 10), decoder=decoder)
    messages = decode(counts(900, 210), decoder=decoder)
    assert (of_type(messages, Start), of_type(messages, Gap)) == ([], [Gap(899)])


def test_a_newer_version_asks_for_an_upgrade():
    decoder = FramedDecoder()
    assert decoder.feed(described(payload=b"\x02" + DESCRIPTION[1:]) + counts(0, 1)) == []
    assert "upgrade" in decoder.advice()


def test_mutated_frames_with_correct_checksums_never_give_an_infinite_value():
    random = np.random.default_rng(0)
    frames = FrameFinder().feed(wire(random.normal(size=(6, 2))) + wire(RAMP[:6]))
    decoded = 0
    for _ in range(500):
        data = b""
        for frame in frames:
            payload = bytearray(frame.payload)
            at = random.integers(2 * len(payload) + 1)
            payload[at : at + 2] = random.choice([b"\xf0\x7f", b"\xff", b"\x01\x01"])
            data += Frame(frame.kind, frame.stream, frame.sequence, bytes(payload)).pack()
        for message in decode(data, "framed"):
            decoded += hasattr(message, "values")
            assert not np.isinf(getattr(message, "values", [])).any()
    assert decoded
