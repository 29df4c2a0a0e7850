import struct
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from phasewatch_edge import load_model
from phasewatch_edge.channels import Channel
from phasewatch_edge.link.wire import DECODERS
from phasewatch_edge.link.wire.bitalino import BitalinoDecoder
from phasewatch_edge.link.wire.messages import Layout, LeadOff, Samples
from phasewatch_sim.firmware import FIRMWARES
from tests.edge.link.rig import Rig
from tests.signals import ECG, WITH_AUXILIARY, patient
from tests.streams import decode, of_type, table, wire

BINARY = ["bitalino", "chords", "cyton", "olimex", "protocentral"]
COUNTED = BINARY[:4]
CYTON = (
    "A0 05 00 00 01 FF FF FF 7F FF FF 80 00 00 00 03 E8 00 00 05 00 00 00 00 AE C3 "
    "00 00 00 00 00 00 C0"
)
BANNER = b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n%sFirmware: v3.1.2\n$$$"
COUNTS = (Channel("ECG", "counts"),)
RAMP = np.arange(1.0, 601.0)


def sent(protocol, values=RAMP, channels=COUNTS):
    return wire(values, protocol, rate=FIRMWARES[protocol].rate, channels=channels)


def first_counts(messages):
    is_cyton = of_type(messages, Layout)[0].channels[0].unit == "uV"
    return np.rint(table(messages)[:, 0] / (0.022351744 if is_cyton else 1))


def openview(kind, payload):
    return b"\x0a\xfa" + struct.pack("<HB", len(payload), kind) + payload + b"\x00\x0b"


def test_the_cyton_example_gives_microvolts():
    counts = np.array([1, -1, 8388607, -8388608, 1000, 5, 0, 44739])
    (row,) = table(decode(bytes.fromhex(CYTON), "cyton"))
    assert_allclose(row, counts * 0.022351744, rtol=1e-7)
    assert row[-1] == pytest.approx(999.9947, abs=1e-4)


@pytest.mark.parametrize(
    ("protocol", "data", "expected"),
    [
        ("olimex", "A5 5A 02 07 02 64 02 00 02 00 02 00 02 00 02 00 01", [612] + [512] * 5),
        ("protocentral", "0A FA 09 00 02 FE FF 00 00 00 00 48 00 00 00 0B", [-2]),
        ("chords", "C7 7C 01 08 00 08 00 08 00 01", [2048] * 3),
    ],
)
def test_the_examples_of_boards_that_give_counts(protocol, data, expected):
    messages = decode(bytes.fromhex(data), protocol)
    assert table(messages).tolist() == [expected]
    assert {channel.unit for channel in of_type(messages, Layout)[0].channels} == {"counts"}


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ("00 08 0E", [512]),
        ("FC 8F 57", [1023]),
        ("2C 01 08 17", [512, 300]),
        ("46 41 C0 00 02 04 00 FF", [1, 2, 3, 4, 5, 6]),
    ],
)
def test_the_bitalino_examples(data, expected):
    decoder = BitalinoDecoder(len(expected))
    assert table(decode(bytes.fromhex(data), decoder=decoder)).tolist() == [expected]


@pytest.mark.parametrize(
    ("frames", "expected", "rate"),
    [
        (openview(2, struct.pack("<hhII", 3, -2, 0, 0)), [-5], 125),
        (openview(2, struct.pack("<i18x", -70000)), [-70000], 128),
        (openview(3, struct.pack("<8i18x", *range(8))) + openview(4, bytes(19)), [*range(8)], 125),
    ],
)
def test_each_protocentral_board_is_known_by_its_length(frames, expected, rate):
    messages = decode(b"Rev ID:  80\r\n" + frames * 4)
    assert table(messages)[:, 0].tolist() == expected * 4
    assert of_type(messages, Layout)[0].rate == rate


def test_a_long_run_of_zeros_from_an_ads1292r_is_lead_off_and_a_short_one_is_signal():
    messages = decode(sent("protocentral", [5, 0, 0, 6, *[0] * 80, 7, 0]), "protocentral")
    assert_array_equal(table(messages)[:, 0], [5, 0, 0, 6, *[np.nan] * 80, 7, 0])
    assert sum(message.count for message in of_type(messages, LeadOff)) == 80


@pytest.mark.parametrize("protocol", [*BINARY, "ad8232"])
def test_what_the_firmware_sends_is_read_back_however_it_is_cut(protocol):
    for name in (protocol, protocol if protocol == "bitalino" else "auto"):
        assert_array_equal(first_counts(decode(sent(protocol), name, seed=1)), RAMP)


@pytest.mark.parametrize(
    ("protocol", "step"),
    [("ad8232", 2.93), ("bitalino", 2.93), ("olimex", 1.13), ("protocentral", 6.2), ("cyton", 1)],
)
def test_millivolts_are_scaled_as_the_board_would(protocol, step):
    values = table(decode(sent(protocol, [0.1, 0.5] * 5, ECG), protocol))[:, 0]
    assert (values[1] - values[0]) * step == pytest.approx(400, rel=0.02)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("protocol", COUNTED)
def test_lost_and_added_bytes_cost_samples_but_never_move_one(protocol, seed):
    random, data = np.random.default_rng(seed), bytearray(sent(protocol))
    for share in (0.8, 0.6, 0.4, 0.2):
        at = int(len(data) * share + random.integers(40))
        data[at : at + random.integers(1, 40)] = random.bytes(int(random.integers(3)))
    found = first_counts(decode(bytes(data), protocol, seed=seed))
    assert len(found) == len(RAMP)
    assert 0 < np.isnan(found).sum() < 40
    # With no checksum, the one frame at each splice can pass with wrong bytes in it.
    assert (np.isfinite(found) & (found != RAMP)).sum() <= 4


def test_a_damaged_counter_costs_one_sample_and_not_a_wrap():
    data = bytearray(sent("cyton"))
    data[33 * 100 + 1] ^= 0x40
    assert_array_equal(
        first_counts(decode(bytes(data), "cyton")), np.where(RAMP == 101, np.nan, RAMP)
    )


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("protocol", [*BINARY, "ad8232"])
def test_arbitrary_bytes_give_the_same_messages_under_arbitrary_cuts(protocol, seed):
    random, good = np.random.default_rng(seed), sent(protocol, RAMP * (RAMP % 200 > 70))
    data = b""
    for _ in range(30):
        at = random.integers(len(good))
        data += good[at : at + random.integers(1200)] + random.bytes(int(random.integers(30)))

    def flat(messages):
        return [repr(part) for one in messages for part in getattr(one, "values", [one])]

    whole = decode(data, protocol)
    assert of_type(whole, Samples)
    assert flat(decode(data, protocol, seed=seed)) == flat(whole)


@pytest.mark.parametrize("is_greeting", [False, True])
@pytest.mark.parametrize("protocol", BINARY)
def test_a_flood_of_markers_gives_no_samples_and_does_not_grow_memory(protocol, is_greeting):
    decoder = DECODERS[protocol]()
    if is_greeting:
        decoder.commands(0.0)
    block = (decoder.marker + bytes(250 if decoder.marker else 0)) * 64 or bytes(100)
    tracemalloc.start()
    assert not [message for _ in range(20) for message in decoder.feed(block)]
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 120_000


def greet(decoder, replies, seconds=4.0, start=0.0):
    commands = []
    for now in np.arange(start, start + seconds, 0.1):
        if command := decoder.commands(now):
            commands.append(command)
        assert decoder.feed(replies.get(command, b"")) == []
    return commands


@pytest.mark.parametrize(
    ("protocol", "replies", "expected"),
    [
        ("cyton", {b"v": BANNER % b""}, [b"s", b"v", b"b"]),
        ("cyton", {b"v": b"Failure: Communications timeout$$$"}, [b"s", b"v"]),
        ("chords", {b"WHORU\n": b"UNO-R4\r\n"}, [b"WHORU\n", b"START\n"]),
        ("bitalino", {b"\x07": b"BITalino_v5.2\n"}, [b"\xff", b"\x07", b"\xc3", b"\xfd"]),
        ("auto", {}, []),
    ],
)
def test_a_board_is_started_and_started_again_while_it_is_silent(protocol, replies, expected):
    decoder = DECODERS[protocol]()
    assert greet(decoder, replies, 3.0) == expected
    assert greet(decoder, replies, 4.0, start=3.0)[: len(expected)] == expected


def test_chords_takes_its_rate_from_its_name_and_is_sent_nothing_while_it_streams():
    decoder, data = DECODERS["chords"](), sent("chords")
    greet(decoder, {b"WHORU\n": b"UNO-R4\r\n"}, 2.0)
    messages = []
    for turn in range(60):
        messages += decoder.feed(data[160 * turn : 160 * (turn + 1)])
        assert decoder.commands(2.0 + turn) == b""
    assert of_type(messages, Layout)[0].rate == 500


def test_a_daisy_gives_sixteen_channels_and_never_two_electrodes_in_one():
    decoder, data = DECODERS["cyton"](), sent("cyton")
    # It was left streaming, so packets come before the banner does.
    greet(decoder, {b"s": data[:330], b"v": BANNER % b"On Daisy ADS1299 Device ID: 0x3E\n"}, 2.0)
    messages = decoder.feed(data)
    assert of_type(messages, Layout)[0].rate == 125
    assert_allclose(table(messages)[:, [0, 8]].ravel(), RAMP[1:-1] * 0.022351744, rtol=1e-7)


def test_a_healthypi_gives_its_pulse_rising_and_that_keeps_the_heart_rate_when_the_ecg_is_lost():
    ecg, _, pulse = patient("vf", 60, onset=None, channels=WITH_AUXILIARY, rate=128.0).T
    ecg[128 * 30 :] = 0
    counts = np.rint([2000 * ecg, 500_000 - 5000 * pulse]).astype(int).T.tolist()
    messages = decode(b"".join(openview(2, struct.pack("<i9xi5x", *row)) for row in counts))
    assert np.corrcoef(table(messages)[:, 1], pulse)[0, 1] > 0.999
    bed = Rig(of_type(messages, Layout)[0], load_model("ecg"))
    bed.send(*of_type(messages, Samples))
    assert [one.condition for one in bed.events] == ["lead_off"]
    assert bed.runner.heart_rate == pytest.approx(72, abs=5)
