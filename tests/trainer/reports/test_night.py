import gzip
import shutil
import time
from pathlib import Path

import pytest

from phasewatch.reports.night import read_night
from phasewatch_edge import Alarm
from phasewatch_edge.bedside import trends
from phasewatch_edge.bedside.alarm_log import AlarmLog
from phasewatch_edge.bedside.web.review import review
from phasewatch_edge.events import Rise
from tests import signals
from tests.bedside import new_desk

FIXTURES = Path(__file__).parents[2] / "fixtures"


def test_a_log_of_format_1_with_no_trends_and_a_torn_line_gives_a_report(command, tmp_path):
    shutil.copy(FIXTURES / "alarms-v1.jsonl", tmp_path / "alarms.jsonl")
    with (tmp_path / "alarms.jsonl").open("ab") as log:
        log.write(b'[]\n{"event": "alarm", "id": 99}\n{"event": "al')
    assert command("report", tmp_path, "-o", tmp_path / "r.html")[0] == 0
    page = (tmp_path / "r.html").read_text()
    assert all(words in page for words in ("× vf", "no trends", "no longer kept", "Acknowledged"))


def test_trends_of_format_1_open():
    ring = trends.Ring(gzip.decompress((FIXTURES / "trends-v1.bin.gz").read_bytes()))
    rows = list(ring.rows(0, ring.latest()))
    assert (ring.name, max(row.priority for row in rows)) == ("Heart rate", 2)
    assert any(65 < row.low < 80 for row in rows)


def test_a_folder_with_no_log_is_refused(command, tmp_path):
    status, _, error = command("report", tmp_path / "none", "-o", tmp_path / "r.html")
    assert (status, "holds no log" in error) == (2, True)


@pytest.fixture
def wall(monkeypatch):
    """The time of day, which the test sets."""
    now, gmtime = [1_800_000_000.0], time.gmtime
    monkeypatch.setattr(time, "time", lambda: now[0])
    monkeypatch.setattr(time, "gmtime", lambda: gmtime(now[0]))
    return now


def logging_desk(folder):
    desk = new_desk(signals.ecg_model())
    desk.outputs += [AlarmLog(desk, folder), trends.Trends(desk, folder)]
    return desk


def test_three_days_of_trends_stay_in_one_bounded_file_and_show_when_nothing_ran(wall, tmp_path):
    for hours in (60, 11):
        desk = logging_desk(tmp_path)
        for _ in range(hours * 6):
            wall[0] += 600
            desk.outputs[1].take({"event": "paused"})
        desk.close()
        wall[0] += 3600
    assert (tmp_path / "trends.bin").stat().st_size < 320_000
    day = review(trends.read_ring(tmp_path))
    assert 23.5 < len(day["watch"]) * day["column_seconds"] / 3600 < 24.1
    assert day["watch"][-1] == trends.NOT_WATCHED


def test_each_patient_has_a_report_of_their_own(wall, tmp_path):
    desk = logging_desk(tmp_path)
    for condition in ("vf", "asystole"):
        wall[0] += 60
        desk.new_patient()
        wall[0] += 60
        desk.take_event(Alarm("raised", condition, 0, 0.0))
    desk.close()
    for previous, condition in ((False, "asystole"), (True, "vf")):
        night = read_night(str(tmp_path), 24, previous=previous)
        assert [one["condition"] for one in night.records if "condition" in one] == [condition]


def test_the_report_says_what_rose_and_how_severe_it_was(command, wall, tmp_path):
    desk, rises = logging_desk(tmp_path), (Rise(840, 1190, 1000, 4.2, envelope=False),)
    fields = {"channels": ("x",), "how": ("size up",), "severity": 7.5, "frequencies": rises}
    desk.take_event(Alarm("raised", "changed", 0, 0.0, **fields))
    desk.close()
    command("report", tmp_path, "-o", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert all(words in page for words in ("x rose at 840 to 1190 Hz", "severity began at 7.5"))
