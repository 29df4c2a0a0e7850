import pytest

from phasewatch_edge.link.timing.counter_wrap import CounterWrap
from phasewatch_edge.link.wire.messages import Gap, Layout, Samples, Start
from tests.signals import ECG


def passed(rate, *timed):
    """What is sent on after a first sample at time 0, and messages at the given seconds."""
    sent, now = [], 0
    counter = CounterWrap(sent.append, lambda: 100 + now, lambda: rate)
    for message in (Start(), Layout(ECG, 250.0, counter_wrap=256), Samples([1.0])):
        counter.take(message)
    for now, message in timed:  # noqa: B007 - the clock reads it.
        counter.take(message)
    now += 1
    counter.tick()
    return sent[3:]


@pytest.mark.parametrize(("counted", "caught_up", "wraps"), [(9, 0, 2), (0, 521, 0), (265, 0, 1)])
def test_whole_wraps_are_found_by_the_clock_unless_the_samples_were_only_late(
    counted, caught_up, wraps
):
    messages = [Gap(counted), Samples([2.0]), Samples([3.0] * (caught_up + 10))]
    found = passed(250, *zip([522 / 250, 522 / 250, 532 / 250], messages, strict=True))
    assert found == [Gap(256 * wraps)] * bool(wraps) + messages


def test_a_board_at_half_its_assumed_rate_is_not_charged_with_wraps_for_a_delay():
    assert passed(125, (4.0, late := Samples([2.0] * 500))) == [late]
