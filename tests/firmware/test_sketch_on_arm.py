"""The real sketch, compiled for a 32-bit ARM and run in QEMU against a stand-in core."""

import subprocess

import numpy as np
import pytest

from phasewatch_edge.channels import Channel
from phasewatch_edge.link.wire import DECODERS
from phasewatch_edge.link.wire.messages import Gap, Layout, LeadOff, Start
from tests.firmware.edits import NO_LEAD_OFF, at_rate, named
from tests.streams import decode, of_type, table

ESP32 = "-DARDUINO_ARCH_ESP32 -DCONFIG_IDF_TARGET_ESP32"
ESP32_S3 = "-DARDUINO_ARCH_ESP32"
SECOND = 1_000_000
# The stand-in's signal is its clock.
MICROS_A_COUNT, COUNTS = 16, 4096
# The first sample after a stall may be this late, in microseconds at 250 Hz.
HALF_A_SAMPLE = 2000


@pytest.fixture(scope="module")
def board(program, make):
    """The bytes on the wire. Unless set, a run lasts 3 s and its trouble is the middle second."""
    program("arm-none-eabi-g++")
    qemu = [program("qemu-system-arm"), "-M", "mps2-an385", "-display", "none", "-semihosting"]

    def run(*, defines="", edit=None, **settings):
        sketch = make("arm.elf", f"DEFINES={defines}", edit=edit)
        words = " ".join(f"{name}={int(value)}" for name, value in settings.items())
        command = [*qemu, "-kernel", sketch, "-append", words]
        return subprocess.run(command, stdout=subprocess.PIPE, check=True, timeout=60).stdout

    return run


def jitter(messages):
    """The spread, in microseconds, of when samples were taken about when the stream says."""
    counts = table(messages)[:, 0]
    kept = np.flatnonzero(np.isfinite(counts))
    expected = (kept - kept[0]) * SECOND / of_type(messages, Layout)[0].rate / MICROS_A_COUNT
    errors = (counts[kept] - counts[kept[0]] - expected + COUNTS / 2) % COUNTS
    return np.ptp(errors) * MICROS_A_COUNT


def lost(messages):
    return sum(gap.count for gap in of_type(messages, Gap) if not isinstance(gap, LeadOff))


@pytest.mark.parametrize("buffer", [64, 0])
@pytest.mark.parametrize("rate", [4, 250, 360, 1000])
def test_it_keeps_its_stated_rate_across_the_wrap_of_micros(rate, buffer, board):
    messages = decode(board(edit=at_rate(rate), buffer=buffer, micros_at_boot=2**32 - 1.4 * SECOND))
    [layout] = of_type(messages, Layout)
    assert layout.channels == (Channel("ECG", "counts"),)
    assert layout.speed == 1
    assert layout.rate == pytest.approx(rate, rel=1e-4)
    assert not of_type(messages, Gap)
    assert len(table(messages)) == pytest.approx(3 * rate, abs=1 + rate / 25)
    assert jitter(messages) < 120


@pytest.mark.parametrize("seconds", [0.0045, 0.03, 1, 3000])
def test_what_a_stall_misses_is_counted_and_not_made_up(seconds, board):
    start = 1.008 * SECOND  # Shortly before a sample is due, within a frame.
    end = start + seconds * SECOND
    messages = decode(
        board(
            stalls=True,
            trouble_from=start,
            trouble_until=end,
            until=end + SECOND,
            micros_at_boot=2**32 - start - 2000,
        )
    )
    assert lost(messages) > 0
    # A stall longer than the backlog also costs the samples that awaited a frame.
    assert lost(messages) == pytest.approx(250 * seconds, abs=1 if seconds < 0.5 else 5)
    assert np.nanmin(table(messages)) >= 0
    assert jitter(messages) < HALF_A_SAMPLE


@pytest.mark.parametrize("waits_when_full", [False, True])
def test_a_reader_that_pauses_for_less_than_the_backlog_loses_nothing(waits_when_full, board):
    data = board(unread=True, trouble_until=1.4 * SECOND, waits_when_full=waits_when_full)
    assert not of_type(decode(data), Gap)
    assert len(table(decode(data))) > 740
    assert jitter(decode(data)) < 120


@pytest.mark.parametrize("buffer", [64, 0])
@pytest.mark.parametrize("trouble", ["unread", "closed"])
def test_what_an_absent_reader_loses_is_counted(trouble, buffer, board):
    messages = decode(board(buffer=buffer, **{trouble: True}))
    assert len(of_type(messages, Start)) == 1
    assert 200 < lost(messages) < 265
    assert len(table(messages)) > 740
    assert jitter(messages) < (120 if buffer else HALF_A_SAMPLE)


def test_a_reader_that_comes_late_is_served_within_a_second(board):
    messages = decode(board(closed=True, trouble_from=0, trouble_until=1.1 * SECOND))
    assert np.isfinite(table(messages)).sum() > 0.9 * 250


@pytest.mark.parametrize(
    ("defines", "pin"), [("", 10), ("", 11), (ESP32, 32), (ESP32, 33), (ESP32_S3, 4), (ESP32_S3, 5)]
)
def test_either_lead_off_pin_of_each_board_is_marked(defines, pin, board):
    messages = decode(board(defines=defines, high_pin=pin))
    assert sum(gap.count for gap in of_type(messages, LeadOff)) == pytest.approx(250, abs=5)
    assert lost(messages) == 0


def test_a_sensor_without_lead_off_pins_is_never_marked(board):
    messages = decode(board(edit=NO_LEAD_OFF, high_pin=10))
    assert np.isfinite(table(messages)).sum() > 740


def test_a_reboot_is_a_new_stream_even_within_its_first_second(board):
    data = board(until=SECOND / 2) + board(until=SECOND / 2, noise=1)
    assert len(of_type(decode(data), Start)) == 2


@pytest.mark.parametrize("protocol", ["auto", "framed"])
def test_the_text_that_an_esp32_prints_as_it_boots_is_passed_over(protocol, board):
    banner = (
        b"ets Jul 29 2019 12:21:46\r\n\r\n"
        b"rst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\r\n"
        b"configsip: 0, SPIWP:0xee\r\nclk_drv:0x00,q_drv:0x00,d_drv:0x00\r\n"
        b"mode:DIO, clock div:1\r\n"
        b"load:0x3fff0030,len:1344\r\nload:0x40078000,len:13964\r\nload:0x40080400,len:3600\r\n"
        b"entry 0x400805f0\r\n"
    )
    data = board(defines=ESP32)
    decoder = DECODERS[protocol]()
    messages = [one for piece in (banner, data) for one in decoder.feed(piece)]
    assert of_type(messages, Layout) == of_type(decode(data), Layout)
    assert np.array_equal(table(messages), table(decode(data)))


def test_the_longest_name_is_sent_whole(board):
    name = "µ" * 32
    assert of_type(decode(board(edit=named(name))), Layout)[0].channels[0].name == name


@pytest.mark.parametrize(
    ("edit", "reason"),
    [(at_rate(3), "4 to 1000"), (at_rate(1001), "4 to 1000"), (named("x" * 65), "64 bytes")],
)
def test_a_setting_out_of_range_does_not_compile(edit, reason, board, capfd):
    with pytest.raises(subprocess.CalledProcessError):
        board(edit=edit)
    assert reason in capfd.readouterr().err
