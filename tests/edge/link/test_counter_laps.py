import pytest

from phasewatch_edge.link.counter_laps import CounterLaps
from phasewatch_edge.link.wire.messages import Gap, Layout, Samples, Start
from tests.signals import ECG


@pytest.mark.parametrize(("counted", "caught_up", "laps"), [(9, 0, 2), (0, 521, 0), (265, 0, 1)])
def test_whole_laps_are_found_by_the_clock_unless_the_samples_were_only_late(
    counted, caught_up, laps
):
    counter = CounterLaps()
    counter.feed([Start(), Layout(ECG, 250.0, lap=256), Samples([1.0])], 0.0)
    resumed = [Gap(counted), Samples([2.0])]
    found = counter.feed(list(resumed), 522 / 250)
    found += counter.feed([late := Samples([3.0] * (caught_up + 10))], 532 / 250)
    found += counter.feed([], 3.0)
    assert found == [Gap(256 * laps)] * bool(laps) + resumed + [late]


def test_a_board_at_half_its_assumed_rate_is_not_charged_with_laps_for_a_delay():
    counter = CounterLaps(timed=lambda: 125.0)
    counter.feed([Start(), Layout(ECG, 250.0, lap=256), Samples([1.0])], 0.0)
    assert counter.feed([late := Samples([2.0] * 500)], 4.0) + counter.feed([], 5.0) == [late]
