"""Standby, through a real pty and Chromium."""

import time

import numpy as np
import pytest
from playwright.sync_api import expect

from tests import signals
from tests.bedside import logged, watching
from tests.processes import events_in, wait_until
from tests.web import HIGH, LOW, MEDIUM, ask, opened

HEALTHY, FLAT = signals.ecg(900, onset=None), np.zeros(300_000)
FAST = {"speed": 10, "stated": True}


@pytest.fixture
def station(board, tmp_path):
    (tmp_path / "paged").touch()
    hook = f"tee -a {tmp_path}/paged"
    with watching("ecg", board.path, "--web", 0, "--log", tmp_path, "--on-alarm", hook) as station:
        board.play(HEALTHY, 250, **FAST)
        yield station


def standing_by(page, station):
    expect(headline := opened(page, station)).to_have_text("Watching")
    page.click("#standby")
    expect(headline).to_contain_text("STANDBY")
    page.evaluate("bursts.length = 0")
    return headline


def paged(folder):
    records = events_in((folder / "paged").read_text().rpartition("\n")[0])
    return [one.get("condition", one["event"]) for one in records if one.get("state") != "cleared"]


@pytest.mark.parametrize(("rhythm", "name"), [("vf", "fibrillation"), ("asystole", "Asystole")])
def test_a_new_arrest_ends_it_after_ten_seconds(rhythm, name, page, board, station, tmp_path):
    headline = standing_by(page, station)
    board.play(signals.patient(rhythm, 600, onset=5)[:, 0], 250, **FAST)
    wait_until(lambda: HIGH in page.evaluate("bursts"))
    expect(headline).to_contain_text(name)
    expect(headline).not_to_contain_text("STANDBY")
    (raised,) = logged(tmp_path, condition=rhythm)
    (ended,) = logged(tmp_path, event="standby", state="ended")
    assert (raised["standby"], ended["cause"]) == (True, "arrest")
    wait_until(lambda: rhythm in paged(tmp_path))


def test_an_arrest_that_ends_in_it_is_silent_but_kept(page, board, station, tmp_path, command):
    headline = standing_by(page, station)
    board.play(np.r_[signals.ecg(11, onset=5), HEALTHY], 250, **FAST)
    expect(headline).to_have_text("STANDBY: Ventricular fibrillation (ended, not acknowledged)")
    expect(page.locator("#history")).to_contain_text("Ventricular fibrillation")
    assert (page.evaluate("bursts"), paged(tmp_path)) == ([], [])
    assert (tmp_path / logged(tmp_path, condition="vf")[0]["clip"]).exists()
    command("report", tmp_path, "-o", tmp_path / "r.html")
    assert all(words in (tmp_path / "r.html").read_text() for words in ("× vf", "came in standby"))
    page.click("#standby")
    wait_until(lambda: HIGH in page.evaluate("bursts") and "vf" in paged(tmp_path))


def test_it_reminds_after_ten_minutes_and_ends_when_a_good_signal_returns(
    page, board, station, tmp_path
):
    headline = standing_by(page, station)
    board.play(FLAT, 250, **FAST)
    expect(page.locator("#detail")).to_contain_text("Silent, but recorded: Lead off")
    station.skipped += 570
    time.sleep(0.5)
    assert (page.evaluate("bursts"), paged(tmp_path)) == ([], [])
    station.skipped += 30
    expect(headline).to_have_text("STANDBY: for 10 min now")
    wait_until(lambda: LOW in page.evaluate("bursts") and paged(tmp_path) == ["standby_reminder"])
    page.click("#acknowledge")
    wait_until(lambda: station.bed.state()["sound"] is None)
    board.play(HEALTHY, 250, **FAST)
    expect(headline).to_have_text("Watching")
    assert logged(tmp_path, event="standby")[-1]["cause"] == "signal"
    assert "lead_off" not in paged(tmp_path)


def test_the_page_asks_first_during_a_high_alarm_and_a_new_patient_starts_afresh(
    page, board, station
):
    headline = opened(page, station)
    board.play(signals.ecg(600, onset=5), 250, **FAST)
    expect(headline).to_have_text("Ventricular fibrillation")
    page.click("#standby")
    expect(page.locator("#question")).to_contain_text("high alarm: Ventricular fibrillation")
    page.click("#asking .cancel")
    assert station.bed.state()["sound"] == "high"
    page.click("#standby")
    page.get_by_text("Yes, stand by").click()
    expect(headline).to_contain_text("STANDBY")
    station.skipped += 120
    expect(headline).to_have_text("Ventricular fibrillation")
    board.play(HEALTHY, 250, **FAST)
    page.get_by_text("New patient").click()
    page.get_by_text("Yes, start afresh").click()
    expect(page.locator("#history li")).to_have_count(0)
    expect(headline).to_have_text("Watching")
    page.click("#test")
    wait_until(lambda: MEDIUM in page.evaluate("bursts"))


def test_an_arrest_that_the_page_had_not_yet_shown_counts_as_new(board, station, tmp_path):
    board.play(signals.ecg(600, onset=5), 250, **FAST)
    (raised,) = wait_until(lambda: logged(tmp_path, condition="vf"))
    ask(station.page.url, f"/standby?id={raised['id'] - 1}", "POST")
    assert wait_until(lambda: logged(tmp_path, state="ended"), 20)[0]["cause"] == "arrest"
