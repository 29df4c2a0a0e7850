import numpy as np
import pytest
from numpy.testing import assert_array_equal

from phasewatch.recordings.tables import table
from phasewatch.recordings.text import lines
from phasewatch_edge.errors import InputError


@pytest.fixture(autouse=True)
def short_stretches(monkeypatch):
    monkeypatch.setattr(table, "_STRETCH_ROWS", 1000)
    monkeypatch.setattr(lines, "_BLOCK_CHARACTERS", 3000)


@pytest.mark.parametrize("edge", [999, 1000, 1001])
@pytest.mark.parametrize("form", ["times", "newest first", "counter", "empty rows"])
def test_gaps_keep_their_times_at_the_edges_of_stretches(read_text, form, edge):
    kept = np.r_[:edge, edge + 300 : 2500, 2505:4305]
    expected = np.full(4305, np.nan)
    expected[kept] = kept % 11
    timed = [f"{n / 250},{n % 11}" for n in kept]
    lines = {
        "times": ["time (s),ecg", *timed],
        "newest first": ["time (s),ecg", *timed[::-1]],
        "counter": ["index,ecg", *(f"{n},{n % 11}" for n in kept)],
        "empty rows": ["ecg", *("" if np.isnan(value) else str(value) for value in expected)],
    }[form]
    recording = read_text("\n".join(lines), rate=None if "time" in lines[0] else 250)
    assert recording.rate == 250
    assert_array_equal(recording.values[:, 0], expected)
    assert_array_equal(recording.window(1100, 2600)[:, 0], expected[1100:2600])


def test_a_remark_is_made_once_however_long_the_file(read_text, caplog):
    read_text("".join(f"{n / 250},{n % 11}.5\n" for n in range(4000)))
    assert len(caplog.messages) == 1


def test_a_rate_that_changes_is_refused(read_text):
    times = np.cumsum([4] * 2000 + [8] * 2000)
    with pytest.raises(InputError, match="change pace"):
        read_text("time (ms),ecg\n" + "".join(f"{time},{time % 7}\n" for time in times))
