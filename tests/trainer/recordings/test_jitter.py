import numpy as np
import pytest
from numpy.testing import assert_array_equal

from phasewatch.recordings import read
from phasewatch.recordings.foreign.jitter import without_jitter
from tests.trainer.recordings import formats


def stamps_of(seconds, rate=999.6, seed=0):
    """Chunks of 40 samples, each up to 12 ms off, from a device that claims 1000 Hz."""
    delays = np.random.default_rng(seed).uniform(-0.012, 0.012, seconds * 25)
    return 5000 + np.arange(seconds * 1000) / rate + np.repeat(delays, 40)


def gaps(stamps):
    steps = np.diff(without_jitter(stamps, 1000))
    lost = np.rint(steps / steps.min()) - 1
    return {int(row) + 1: lost[row] for row in np.flatnonzero(lost)}


def test_jitter_in_an_xdf_file_loses_no_sample(tmp_path):
    delays = np.repeat(np.random.default_rng(0).uniform(-0.02, 0.02, 50), 10)
    formats.xdf(tmp_path / "a.xdf", delays=delays)
    assert_array_equal(read(tmp_path / "a.xdf").values, formats.VALUES)


@pytest.mark.parametrize("seed", range(5))
def test_a_dropout_of_one_chunk_or_of_many_shows_through_jitter(seed):
    stamps = np.delete(stamps_of(60, seed=seed), np.r_[10_000:10_040, 30_000:34_000])
    assert gaps(stamps) == pytest.approx({10_000: 40, 29_960: 4000}, abs=8)


def test_one_lost_sample_shows_among_exact_stamps():
    assert gaps(np.delete(np.arange(3000) / 1000, [700, 2900])) == {700: 1, 2899: 1}


def test_a_stall_that_is_made_up_a_wild_stamp_and_a_wrong_rate_lose_nothing():
    stamps = stamps_of(120, rate=1070)
    stamps[20_000:24_000], stamps[50_000] = stamps[24_000], stamps[50_000] - 5
    assert gaps(stamps) == {}
    assert without_jitter(stamps, 1000)[1070] == pytest.approx(stamps[0] + 1, abs=1e-3)


def test_a_clock_that_is_set_back_hides_no_dropout(caplog):
    stamps = np.delete(np.arange(9000) / 1000, np.r_[3000:3500])
    stamps[5000:] -= 4000
    assert gaps(stamps) == {3000: 500}
    assert "set back" in caplog.text
