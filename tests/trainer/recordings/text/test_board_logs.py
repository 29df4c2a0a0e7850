"""A board's log and the board itself give the same channels."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from phasewatch_edge import load_model
from phasewatch_edge.channels import Channel, unnamed
from phasewatch_edge.channels.matching import match
from phasewatch_edge.link.wire.messages import Layout
from phasewatch_edge.link.wire.text import TextDecoder
from tests.streams import decode, of_type, table

VALUES = np.random.default_rng(0).integers(100, 900, (300, 2))
NAMED = (Channel("ecg"), Channel("resp"))


def log(form, values=VALUES):
    lines = (
        form.format(a=a, b=b, ms=70 + 4 * n + (n % 9 == 0), s=n / 250, n=n)
        for n, (a, b) in enumerate(values)
    )
    return "".join(f"{line}\r\n" + "BPM: 72\r\n" * (n % 100 == 50) for n, line in enumerate(lines))


@pytest.mark.parametrize(
    ("form", "channels"),
    [
        ("({a}, {b})", unnamed(2)),
        ("[{a}, {b}]", unnamed(2)),
        ("{a};{b}", unnamed(2)),
        ("{a},0;{b},0", unnamed(2)),
        ("{ms},{a},{b}", unnamed(2)),
        ("{s:.3f} {a} {b}", unnamed(2)),
        ("({n}, {a}, {b})", unnamed(2)),
        ("ecg:{a}\nresp:{b}", NAMED),
        ("ecg:{a};resp:{b}", NAMED),
        (">ecg:{a}\n>resp:{b}", NAMED),
        ("millis:{ms}\necg:{a}\nresp:{b}", NAMED),
        ("zeit:{ms},ecg:{a},resp:{b}", NAMED),
        (">ecg:{ms}:{a}§mV|np\n>débit:{ms}:{b}", (Channel("ecg", "mV"), Channel("débit"))),
        ("ecg_mV:{a} resp:{b}", (Channel("ecg", "mV"), Channel("resp"))),
    ],
)
def test_the_file_and_the_wire_agree(read_text, form, channels):
    text = "Rev ID:  80\r\nReady\r\n" + log(form)
    recording = read_text(text, rate=250)
    assert recording.channels == channels
    assert_array_equal(recording.values, VALUES)
    for seed in (None, 0):
        messages = decode(text.encode(), seed=seed)
        assert of_type(messages, Layout)[0].channels == channels
        assert_array_equal(table(messages), VALUES)


def test_a_lost_line_costs_its_own_channel_one_value(read_text):
    text = log("ecg:{a}\nresp:{b}").replace(
        f"ecg:{VALUES[20, 0]}\nresp:{VALUES[20, 1]}", f"\xff7\nresp:{VALUES[20, 1]}"
    )
    for values in (read_text(text, rate=1).values, table(decode(text.encode()))):
        assert np.argwhere(values != VALUES).tolist() == [[20, 0]]


@pytest.mark.parametrize("period", [100, 1000, 4000])
@pytest.mark.parametrize("size", [500, 2000, 30000])
def test_a_wave_that_begins_by_rising_is_no_clock(size, period):
    wave = np.rint(size * (1 + np.sin(2 * np.pi * np.arange(900) / period))).astype(int)
    wave += np.random.default_rng(0).integers(-1, 2, 900) * (size // 500)
    values = np.column_stack([wave, wave % 7])
    assert_array_equal(table(decode(log("{a},{b}", values).encode())), values)


@pytest.mark.parametrize("choice", ["0", "1", "ch1"])
def test_a_choice_that_counted_the_clock_still_finds_the_one_signal(choice):
    (layout,) = of_type(decode(log("{ms},{a}").encode()), Layout)
    assert match(
        load_model("ecg").signal, layout.channels, layout.renumbered([choice])
    ).columns == (0,)


def test_a_slow_sensors_clock_is_known_after_five_lines():
    messages = TextDecoder().feed(b"".join(b"%d,21.5\n" % (9 + 2023 * n + n % 2) for n in range(5)))
    assert table(messages).tolist() == [[21.5]] * 5
