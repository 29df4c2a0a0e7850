import io

import numpy as np
import pytest

from phasewatch_edge import load_model
from phasewatch_edge.errors import InputError
from phasewatch_edge.link.wire.framed import FramedDecoder
from phasewatch_edge.link.wire.messages import Gap, Note, Samples
from phasewatch_edge.sensors.child import Parent
from phasewatch_edge.sensors.polar_protocol import BATTERY, CONTROL, DATA, HEART_RATE, Strap
from tests import signals
from tests.edge.link.rig import Rig
from tests.edge.sensors.strap import CONTACT_UNKNOWN, ON_SKIN, PACKET, packet


@pytest.fixture
def hear():
    """Gives what the monitor decodes after a notification."""
    output, decoder = io.BytesIO(), FramedDecoder()
    strap = Strap(Parent(output, io.BytesIO()))

    def notify(characteristic, data, now=0.0):
        strap.take(characteristic, bytes(data), now)
        frames = output.getvalue()
        output.seek(output.truncate(0))
        return decoder.feed(frames)

    return notify


@pytest.mark.parametrize("rate", [128, 131])
def test_a_healthy_strap_raises_nothing_for_its_pace_or_its_packets(rate, hear):
    rig, random = Rig(model=load_model("ecg")), np.random.default_rng(0)
    values = 1000 * signals.ecg(600, onset=600, rate=rate).ravel()
    for end in range(PACKET, len(values), PACKET):
        rig.wait(end / rate + random.uniform(0, 0.1) - rig.now)
        rig.send(*hear(DATA, packet(values[end - PACKET : end], end, rate), rig.now))
    assert rig.summary().samples > 599 * rate
    assert rig.events == []


def test_a_strap_that_reports_no_contact_is_still_watched_and_says_so(hear):
    assert "does not report skin contact" in hear(HEART_RATE, [CONTACT_UNKNOWN, 0])[-1].text
    assert hear(DATA, packet([-8_388_608, -1, 7], 3))[0].values.tolist() == [-8_388_608, -1, 7]
    assert hear(HEART_RATE, [ON_SKIN, 60]) == [Note("")]


def test_a_new_battery_clears_the_note_of_the_last_connection(hear):
    assert hear(BATTERY, [100])[-1] == Note("")


def test_a_packet_that_is_repeated_cut_or_of_another_measurement_gives_no_samples(hear):
    first, second, third = (packet(range(PACKET), n * PACKET) for n in (1, 2, 3))
    hear(DATA, first)
    assert hear(DATA, first) + hear(DATA, second[:-1]) + hear(DATA, b"\2" + second[1:]) == []
    gap, samples = hear(DATA, third)
    assert (gap, type(samples)) == (Gap(PACKET), Samples)


@pytest.mark.parametrize(
    ("characteristic", "data", "cause"),
    [
        (CONTROL, [1, 0], "has stopped"),
        (CONTROL, [0xF0, 2, 0, 3], "error 3"),
        (DATA, [0] * 9 + [0x80, 1, 2, 3], "type 128"),
    ],
)
def test_what_ends_the_ecg_is_named(characteristic, data, cause, hear):
    with pytest.raises(InputError, match=cause):
        hear(characteristic, data)
