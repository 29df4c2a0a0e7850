import numpy as np
import pytest

from phasewatch_edge.link.sources.baud_search import BaudSearch, bauds_of
from phasewatch_edge.link.wire.auto import AutoDecoder
from phasewatch_sim.ports.mismatch import carried
from tests import signals
from tests.streams import wire

RATES = bauds_of("auto").rates


def tried(protocol, arrivals, seconds=120):
    rates = []
    search = BaudSearch(bauds_of(protocol), rates.append)
    for tenth in range(seconds * 10):
        search.moves_on(arrivals.get(tenth, b""), tenth / 10)
    return rates


def test_a_slow_sensor_is_not_searched_away_from():
    assert tried("auto", {}) == []
    assert tried("auto", {10: b"\x0023.5\r\n", 610: b"23.6\r\n"}) == []


def test_the_junk_of_a_slow_sensor_moves_the_search_on_once_a_line():
    assert tried("text", {10: b"\x80\x00\xf8", 610: b"\xfe\x80"}) == list(RATES[1:3])


def test_a_board_that_is_never_slow_is_tried_at_each_rate_in_turn_while_it_is_silent():
    assert tried("chords", {}, 25) == [230400, 115200, 230400]


@pytest.mark.parametrize("protocol", ["ad8232", "olimex", "protocentral", "framed"])
@pytest.mark.parametrize("sent_at", RATES[:4])
def test_bytes_at_a_wrong_rate_are_never_taken_for_samples_or_for_a_banner(protocol, sent_at):
    data = wire(np.round(signals.ecg(8), 3), protocol, channels=signals.ECG)[:6000]
    for read_at in set(RATES) - {sent_at}:
        junk, decoder = carried(data, sent_at, read_at), AutoDecoder()
        decoder.feed(junk)
        assert not decoder.recognised
        arrivals = {
            tenth: junk[tenth * len(junk) // 20 :][: len(junk) // 20] for tenth in range(20)
        }
        assert tried("auto", arrivals, 2)
