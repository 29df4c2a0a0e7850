"""Random tables in random dialects are read rightly or refused with a reason, and never wrongly."""

from datetime import datetime, timedelta

import numpy as np
from numpy.testing import assert_array_equal

from phasewatch.recordings.text import lines
from phasewatch_edge.errors import InputError

START = datetime(2024, 5, 17, 23, 59, 58)
CLOCKS = {
    "time (s)": lambda n: n / 50,
    "tempo_ms": lambda n: 800 + 20 * n,
    "Timestamp": lambda n: 1_715_000_000_000 + 20 * n,
    "index": lambda n: n,
    "date": lambda n: (START + timedelta(seconds=n / 50)).isoformat(timespec="milliseconds"),
    "Uhrzeit": lambda n: f"{START + timedelta(seconds=n / 50):%H:%M:%S.%f}",
}


def random_table(random):
    def pick(*choices):
        return choices[random.integers(len(choices))]

    count, width, digits = pick(12, 60, 400), pick(1, 1, 2, 3, 6), pick(0, 1, 2, 3, 6, 17)
    values = np.round(random.normal(pick(0, 500), pick(1, 30, 2000), (count, width)), digits)
    values[3:-1][random.random((count - 4, width)) < pick(0, 0, 0.05)] = np.nan
    delimiter, mark, quote = (
        pick(",", ", ", ";", "\t", "|", " "),
        pick(".", ".", ","),
        pick("", "", '"'),
    )
    mark = "." if "," in delimiter and not quote else mark
    missing = pick("nan", "NA", "-", "#N/A", *[""] * (width > 1 and delimiter != " "))
    is_headed, clock, has_labels = (
        pick(True, True, False),
        pick(None, *CLOCKS),
        pick(False, False, True),
    )

    def cell(value):
        if isinstance(value, str):
            return value
        return missing if np.isnan(value) else repr(value).removesuffix(".0").replace(".", mark)

    rows = [[CLOCKS[clock](n)] * bool(clock) if clock else [] for n in range(count)]
    rows = [
        [*row, *own, *["calm"] * has_labels] for row, own in zip(rows, values.tolist(), strict=True)
    ]
    names = [f"lead{n}" for n in range(width)]
    rows[:0] = [[*[clock] * bool(clock), *names, *["note"] * has_labels]] * is_headed
    ending = pick("", "", delimiter.strip())
    text = [delimiter.join(f"{quote}{cell(one)}{quote}" for one in row) + ending for row in rows]
    for remark in pick([], [], ["# pause"], ["Battery low", "% 3 s"]):
        text.insert(random.integers(5, count), remark)
    text[:0] = pick([], [], ["# A title"], ["Exported by Logger 2.1", ""])
    end = pick("\n", "\r\n", "\r")
    content = (end.join(text) + pick("", end, end * 2)).encode(
        pick("utf-8", "utf-8-sig", "utf-16", "cp1252")
    )
    # Without a clock, a row of nothing but empty cells cannot be told from spacing.
    is_fair = clock or missing or has_labels or not np.isnan(values).all(axis=1).any()
    return content, values, names * is_headed, is_fair


def test_a_table_is_read_rightly_or_refused(read_text, monkeypatch):
    monkeypatch.setattr(lines, "_BLOCK_CHARACTERS", 6000)
    outcomes = []
    for seed in range(150):
        content, values, names, is_fair = random_table(np.random.default_rng(seed))
        try:
            recording = read_text(content, rate=50)
        except InputError as error:
            outcomes.append(str(error))
            continue
        if is_fair:
            assert_array_equal(recording.values, values, f"seed {seed}")
            assert not names or [channel.name for channel in recording.channels] == names, seed
    assert len(outcomes) < 8
    assert all("line" in reason and ";" in reason for reason in outcomes), outcomes
