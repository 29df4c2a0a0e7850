import csv
import json
import re
from datetime import UTC, date, datetime, time, timedelta

import edfio
import numpy as np
import pytest
import wfdb

import phasewatch
from phasewatch.times import span

START = datetime(2024, 3, 30, 22, 15)


def table(path, stamps, values=None):
    values = np.random.default_rng(0).normal(size=len(stamps)) if values is None else values
    path.write_text(
        "time;heat\n" + "".join(f"{s};{v:.3f}\n" for s, v in zip(stamps, values, strict=True))
    )
    return path


def moments(count=60, step=600):
    return [START + timedelta(seconds=step * row) for row in range(count)]


@pytest.mark.parametrize(
    ("form", "shown"),
    [
        ("%Y-%m-%d %H:%M:%S", "2024-03-30 22:15:00"),
        ("%d.%m.%Y %H:%M", "2024-03-30 22:15:00"),
        ("%m/%d/%Y %I:%M:%S %p", "2024-03-30 22:15:00"),
        ("%Y-%m-%dT%H:%M:%S-03:30", "2024-03-30 22:15:00-03:30"),
        ("%Y-%m-%dT%H:%M:%SZ", "2024-03-30 22:15:00+00:00"),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_table_keeps_its_dates_in_its_own_zone(tmp_path, form, shown, order):
    recording = phasewatch.read(
        table(tmp_path / "t.csv", [f"{m:{form}}" for m in moments()[::order]])
    )
    assert recording.when(0) == shown
    assert recording.date_of(59) - recording.start == timedelta(minutes=590)


def test_unix_times_are_dates_in_utc(tmp_path):
    stamps = [round(1000 * m.replace(tzinfo=UTC).timestamp()) for m in moments()]
    assert phasewatch.read(table(tmp_path / "t.csv", stamps)).start == START.replace(tzinfo=UTC)


def test_a_date_is_the_rows_own_after_a_gap_and_after_the_clock_is_set_back(tmp_path):
    stamps = moments()[:20] + moments()[25:45] + moments()[39:]
    recording = phasewatch.read(table(tmp_path / "t.csv", stamps))
    assert [recording.date_of(at) for at in (22, 44, 45)] == [moments()[at] for at in (22, 44, 39)]


@pytest.mark.parametrize("form", ["%H:%M:%S", "03/04/2024 %H:%M:%S"])
def test_no_date_is_made_up_where_the_file_leaves_doubt(tmp_path, form):
    recording = phasewatch.read(table(tmp_path / "t.csv", [f"{m:{form}}" for m in moments(step=1)]))
    assert (recording.start, recording.when(30)) == (None, "30 s")
    with pytest.raises(phasewatch.InputError, match="no dates"):
        phasewatch.train(recording, baseline=(START, None))


def test_edf_and_wfdb_keep_their_start_unless_it_was_made_anonymous(tmp_path):
    values, day = np.sin(np.arange(100.0)), edfio.Recording(startdate=START.date())
    edfio.Edf([edfio.EdfSignal(values, 10)], recording=day, starttime=START.time()).write(
        tmp_path / "a.edf"
    )
    edfio.Edf([edfio.EdfSignal(values, 10)]).write(tmp_path / "b.edf")
    wfdb.wrsamp("c", 10, ["mV"], ["x"], values[:, None], base_datetime=START, write_dir=tmp_path)
    starts = [phasewatch.read(tmp_path / name).start for name in ("a.edf", "b.edf", "c")]
    assert starts == [START, None, START]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2024-03-30..2024-04-02", (datetime(2024, 3, 30), datetime(2024, 4, 2))),
        ("2024-03-30 22:15 to 2024-04-02T06:00:30", (START, datetime(2024, 4, 2, 6, 0, 30))),
        ("2024-03-30T22:15:2024-04-02", (START, datetime(2024, 4, 2))),
        ("2024-03-30T22:15-2024-04-02", (START, datetime(2024, 4, 2))),
        ("2024-03-30T22:15/2024-04-02", (START, datetime(2024, 4, 2))),
        ("2024-03-30T22:15..", (START, None)),
        (":2024-03-30T22:15", (None, START)),
    ],
)
def test_a_span_of_dates_is_read_however_its_ends_are_parted(text, expected):
    assert span(text) == expected


def test_dates_go_from_the_baseline_to_the_terminal_the_reports_and_the_exports(command, tmp_path):
    values = np.random.default_rng(0).normal(size=2500)
    values[2000:2200] += 9
    path, model = table(tmp_path / "t.csv", moments(2500, 3600), values), tmp_path / "m"
    options = ["--baseline", "2024-03-01..2024-05-01", "--report", tmp_path / "train.html"]
    trained = command("train", path, "-o", model, *options)[1]
    assert "2024-03-30 22:15:00 to 2024-05-01 00:15:00" in trained
    exports = ["--export", tmp_path / "a.csv", "--export", tmp_path / "a.edf"]
    scanned = command("scan", model, path, *exports, "--report", tmp_path / "scan.html")[1]
    event = json.loads(command("scan", model, path, "--json")[1].splitlines()[0])
    raised = str(START + timedelta(hours=event["sample"]))
    row = next(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert event["date"] == row["start_date"] == scanned[:19] == raised
    assert raised in (tmp_path / "scan.html").read_text()
    assert "2024-05-01" in (tmp_path / "train.html").read_text()
    exported = edfio.read_edf(tmp_path / "a.edf")
    assert (exported.startdate, exported.starttime) == (date(2024, 3, 30), time(22, 15))
    others = [
        command(name, one)[1]
        for name, one in [("inspect", path), ("inspect", model), ("stationarity", path)]
    ]
    assert not re.search(r"[0-9]e\+", "".join([trained, scanned, *others]))
    assert b"2024" not in model.read_bytes()
    status, _, error = command("train", path, "-o", model, "--baseline", "2023-01-01..2023-02-01")
    assert (status, "2024-03-30 22:15:00 to" in error) == (2, True)
