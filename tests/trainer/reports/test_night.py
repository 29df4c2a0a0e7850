import gzip
import re
import shutil
import time
from array import array
from pathlib import Path

import pytest

from phasewatch.reports.night import read_night
from phasewatch_edge import Alarm, load_model
from phasewatch_edge.bedside.log import af_ring, trends
from phasewatch_edge.bedside.log.reading import is_raise
from phasewatch_edge.bedside.web.review import review
from phasewatch_edge.errors import UnavailableError
from phasewatch_edge.events import Rise
from phasewatch_edge.link.pipeline import Options
from tests import signals
from tests.bedside import BareBed, attach

FIXTURES = Path(__file__).parents[2] / "fixtures"


def test_a_log_of_format_1_with_no_trends_and_a_torn_line_gives_a_report(command, tmp_path):
    shutil.copy(FIXTURES / "alarms-v1.jsonl", tmp_path / "alarms.jsonl")
    with (tmp_path / "alarms.jsonl").open("ab") as log:
        log.write(b'[]\n{"event": "alarm", "id": 99}\n{"event": "al')
    assert command("report", tmp_path, "-o", tmp_path / "r.html")[0] == 0
    page = (tmp_path / "r.html").read_text()
    assert all(words in page for words in ("× vf", "no trends", "no longer kept", "Acknowledged"))
    assert "could not be read: 2." in page


def test_a_damaged_own_time_gives_way_to_the_wall_clocks(command, tmp_path):
    stored = (FIXTURES / "alarms-v1-restart.jsonl").read_text()
    (tmp_path / "alarms.jsonl").write_text(stored.replace('"own_time": 1', '"own_time": 9991'))
    assert command("report", tmp_path, "-o", tmp_path / "r.html")[0] == 0
    assert "2 × vf" in (tmp_path / "r.html").read_text()


def test_trends_of_format_1_open():
    ring = trends.Ring(gzip.decompress((FIXTURES / "trends-v1.bin.gz").read_bytes()))
    rows = list(ring.rows(0, ring.last_moment()[0]))
    assert (ring.name, max(row.priority for row in rows)) == ("Heart rate", 2)
    assert any(65 < row.low < 80 for row in rows)


def test_a_stored_log_with_own_times_and_trends_of_format_2_gives_its_report(command, tmp_path):
    shutil.copy(FIXTURES / "alarms-v1-restart.jsonl", tmp_path / "alarms.jsonl")
    (tmp_path / "trends.bin").write_bytes(
        gzip.decompress((FIXTURES / "trends-v2.bin.gz").read_bytes())
    )
    assert command("report", tmp_path, "-o", tmp_path / "r.html")[0] == 0
    page = (tmp_path / "r.html").read_text()
    expected = ("record: 12", "2 × vf", "in standby.", "jumps back by 60 minutes", "restarted")
    assert [words for words in expected if words not in page] == []
    assert "Atrial fibrillation: not watched" in page


def test_erased_bytes_among_the_trends_do_not_set_the_logs_time():
    stored = gzip.decompress((FIXTURES / "trends-v2.bin.gz").read_bytes())
    damaged = trends.Ring(stored[:-512] + b"\xff" * 512)
    assert damaged.last_moment() == trends.Ring(stored).last_moment()


def test_a_folder_with_no_log_is_refused(command, tmp_path):
    status, _, error = command("report", tmp_path / "none", "-o", tmp_path / "r.html")
    assert (status, "holds no log" in error) == (2, True)


@pytest.fixture
def wall(monkeypatch):
    """The time of day, which the test sets. The beds' monotonic clock keeps step with it."""
    now = [1_800_000_000.0]
    monkeypatch.setattr(time, "time", lambda: now[0])
    return now


def logging_bed(folder, clock=lambda: time.time()):
    bed = BareBed(signals.ecg_model(), lambda _: None, Options(), clock=clock)
    attach(bed, "--log", folder)
    return bed


def run_for(bed, wall, minutes, step=10):
    for _ in range(minutes * 60 // step):
        wall[0] += step
        bed.turn()


def test_three_days_of_trends_stay_in_one_bounded_file_and_show_when_nothing_ran(wall, tmp_path):
    for hours in (60, 11):
        bed = logging_bed(tmp_path)
        run_for(bed, wall, hours * 60, step=600)
        bed.close()
        wall[0] += 3600
    assert (tmp_path / "trends.bin").stat().st_size < 320_000
    day = review(trends.read_ring(tmp_path), bed.clock.now())
    assert 23.5 < len(day["watch"]) * day["column_seconds"] / 3600 < 24.1
    assert day["watch"][-1] == trends.NOT_WATCHED


def test_a_monitor_goes_on_with_trends_of_format_1_and_keeps_every_row(wall, tmp_path):
    stored = gzip.decompress((FIXTURES / "trends-v1.bin.gz").read_bytes())
    (tmp_path / "trends.bin").write_bytes(stored)
    last = wall[0] = trends.Ring(stored).last_moment()[1]
    wall[0] += 60
    run_for(bed := logging_bed(tmp_path), wall, 1)
    bed.close()
    old, new = (
        list(ring.rows(0, last)) for ring in (trends.Ring(stored), trends.read_ring(tmp_path))
    )
    assert repr(new) == repr(old) != "[]"
    assert trends.read_ring(tmp_path).last_moment() == (last + 120, last + 120)


@pytest.mark.parametrize(("off", "lost"), [(-7200, "2 minutes"), (3 * 86400, "3 days")])
def test_after_a_boot_with_any_clock_the_report_has_the_last_alarm(
    off, lost, wall, command, tmp_path
):
    bed = logging_bed(tmp_path)
    bed.take_event(Alarm("raised", "changed", 0, 0.0))
    run_for(bed, wall, 1)
    bed.close()
    log = tmp_path / "alarms.jsonl"
    log.write_text(log.read_text().replace('"boot": "', '"boot": "another '))
    wall[0] += off
    run_for(bed := logging_bed(tmp_path), wall, 1)
    bed.close()
    command("report", tmp_path, "-o", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert all(words in page for words in ("1 × changed", "restarted", "the clock jumps"))
    assert re.search(r"for up to (\d)[.\d]* (\w+)", page).groups() == tuple(lost.split())


def test_alarms_before_the_hours_asked_for_are_counted(wall, tmp_path):
    bed = logging_bed(tmp_path)
    bed.take_event(Alarm("raised", "changed", 0, 0.0))
    run_for(bed, wall, 120, step=600)
    bed.close()
    assert [read_night(str(tmp_path), hours).earlier_alarms for hours in (1, 3)] == [1, 0]


def test_each_patient_has_a_report_of_their_own(wall, tmp_path):
    bed = logging_bed(tmp_path)
    for condition in ("vf", "asystole"):
        wall[0] += 60
        bed.new_patient()
        wall[0] += 60
        bed.take_event(Alarm("raised", condition, 0, 0.0))
    bed.close()
    for previous, condition in ((False, "asystole"), (True, "vf")):
        night = read_night(str(tmp_path), 24, previous=previous)
        assert [one["condition"] for one in night.records if is_raise(one)] == [condition]


def test_the_report_says_what_rose_and_how_severe_it_was(command, wall, tmp_path):
    bed, rises = logging_bed(tmp_path), (Rise(840, 1190, 1000, 4.2, envelope=False),)
    fields = {"channels": ("x",), "how": ("size up",), "severity": 7.5, "frequencies": rises}
    bed.take_event(Alarm("raised", "changed", 0, 0.0, **fields))
    bed.close()
    command("report", tmp_path, "-o", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert all(words in page for words in ("x rose at 840 to 1190 Hz", "severity began at 7.5"))


def ten_minutes_with_af(folder, wall, **options):
    """Of the 472 s or so that are watched, 180 s are in two episodes."""
    bed = BareBed(load_model("ecg"), lambda _: None, Options(**options), clock=lambda: time.time())
    attach(bed, "--log", folder, "--no-recording")
    values = signals.ecg(600, onset=None).reshape(600, 250)
    steps = {100: "+af", 150: "+lead_off", 210: "-lead_off", 280: "-af", 400: "+af", 460: "-af"}
    for second, piece in enumerate(values):
        wall[0] += 1
        if (step := steps.get(second)) and (bed.runner.watches_af or step[1:] != "af"):
            state = "raised" if step[0] == "+" else "cleared"
            bed.take_event(Alarm(state, step[1:], 250 * second, second))
        if second in (500, 560):
            bed.alarms.stand_by() if second == 500 else bed.alarms.end_standby()
        bed.take_samples(array("d", piece))
        bed.runner.push(array("d", piece))
        bed.turn()
    bed.close()
    return bed


def test_af_has_its_episodes_and_its_share_of_the_watched_time(command, wall, tmp_path):
    bed = ten_minutes_with_af(tmp_path, wall)
    found = review(trends.read_ring(tmp_path), bed.clock.now())["af"]
    assert (found["episodes"], found["seconds"]) == (2, pytest.approx(180, abs=4))
    assert found["watched_seconds"] == pytest.approx(472, abs=8)
    assert sum(found["columns"]) == pytest.approx(18, abs=3)
    command("report", tmp_path, "-o", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert re.search(r"2 episodes, \S+ minutes, 3[78].\d % of the \S+ minutes watched", page)
    assert 'class="low wash"' in page


def test_af_that_is_turned_off_has_no_share(command, wall, tmp_path):
    ten_minutes_with_af(tmp_path, wall, af=False)
    command("report", tmp_path, "-o", tmp_path / "r.html")
    assert "Atrial fibrillation: not watched" in (tmp_path / "r.html").read_text()


def test_a_new_patient_has_none_of_the_last_ones_af(wall, tmp_path):
    ten_minutes_with_af(tmp_path, wall)
    bed = logging_bed(tmp_path)
    bed.new_patient()
    bed.close()
    assert review(trends.read_ring(tmp_path), bed.clock.now())["af"]["watched_seconds"] == 0
    assert read_night(str(tmp_path), 24).af == {}
    assert af_ring.burden_of(read_night(str(tmp_path), 24, previous=True).af.values()).episodes == 2


def test_the_time_in_af_of_format_1_opens_and_damage_or_a_newer_format_is_not_misread():
    stored = gzip.decompress((FIXTURES / "af-v1.bin.gz").read_bytes())

    def burden(data):
        rows = trends.Ring(af=data).af.rows(range(1_800_000_000, 1_800_000_700, 10))
        return af_ring.burden_of(rows.values())

    assert burden(stored) == (2, 180, 477)
    assert burden(stored.replace(b"\x0a\x0a", b"\x0a\xff")) == (2, 30, 327)
    with pytest.raises(UnavailableError, match="newer"):
        burden(stored[:8] + b"\x02" + stored[9:])
