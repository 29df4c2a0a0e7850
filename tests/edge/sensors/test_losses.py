import numpy as np
import pytest

from phasewatch_edge.sensors.losses import Dropouts, LostPackets


def lost_packets(numbers, rate, shifts=()):
    """Each shift moves the stamps from a packet on, by so many seconds."""
    counter, found = LostPackets(130), {}
    for number in numbers:
        now = 73 * number / rate
        stamp = 6e8 + now + sum(seconds for start, seconds in shifts if number >= start)
        if lost := counter.before(stamp, 73, now):
            found[number] = lost
    return found


@pytest.mark.parametrize("rate", [128, 130.04, 131])
def test_lost_packets_are_counted_exactly_at_any_true_rate(rate):
    numbers = [0, *range(4, 5000), *range(5001, 6000), *range(6012, 6020)]
    assert lost_packets(numbers, rate) == {4: 3 * 73, 5001: 73, 6012: 12 * 73}


@pytest.mark.parametrize("seconds", [10, 1e8, -10, -6e8])
def test_a_stamp_that_jumps_loses_nothing_and_hides_no_later_loss(seconds):
    assert lost_packets([*range(20), *range(21, 30)], 130, [(9, seconds)]) == {21: 73}


def dropouts(stamps, arrivals, rate=250):
    """The gaps by the sample after them, and the longest that a sample was held."""
    judge, gaps, sent, longest = Dropouts(rate), {}, 0, 0
    for now in np.arange(0, arrivals[-1] + 1, 0.02):
        rows = range(*np.searchsorted(arrivals, [now - 0.02 - 1e-9, now - 1e-9]))
        judge.take([[row] for row in rows], [stamps[row] for row in rows], now)
        for lost, values in judge.release(now):
            gaps |= {sent: lost} if lost else {}
            assert values == list(range(sent, sent + len(values)))
            longest = max(longest, now - arrivals[sent]) if values else longest
            sent += len(values)
    assert sent == len(stamps)
    return gaps, longest


TIMES = np.arange(30_000) / 250
CHUNK_ENDS = np.repeat(TIMES[9::10], 10)


@pytest.mark.parametrize("pace", [0.995, 1, 1.005])
@pytest.mark.parametrize("stamped", ["by chunk", "on arrival"])
def test_jitter_and_drift_are_no_loss_but_a_dropout_is(stamped, pace):
    delays = np.repeat(np.random.default_rng(0).exponential(0.005, 3000), 10)
    arrivals = np.maximum.accumulate(CHUNK_ENDS * pace + delays)
    stamps = arrivals if stamped == "on arrival" else arrivals + TIMES - CHUNK_ENDS
    kept = np.r_[:9000, 9050:20_000, 21_000:30_000]
    gaps, longest = dropouts(stamps[kept], arrivals[kept])
    assert gaps == pytest.approx({9000: 50, 19_950: 1000}, abs=8)
    assert longest < 0.6


def test_one_lost_sample_shows_among_exact_stamps():
    times = np.delete(TIMES[:2000], 1500)
    assert dropouts(times, times)[0] == {1500: 1}


def test_a_stall_that_is_made_up_is_no_loss():
    times = np.where((TIMES > 20) & (TIMES < 24), 24, TIMES)
    gaps, longest = dropouts(times, times)
    assert gaps == {}
    assert longest < 0.05


@pytest.mark.parametrize(
    "stamps", [TIMES + 3600 * (TIMES > 9), TIMES - 3600 * (TIMES > 9), 0 * TIMES, 100 * TIMES]
)
def test_stamps_that_jump_or_make_no_sense_lose_nothing(stamps):
    assert dropouts(stamps[:5000], TIMES[:5000])[0] == {}
