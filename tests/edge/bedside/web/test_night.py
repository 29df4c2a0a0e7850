"""What the person at the bed sees and hears, through a real pty and Chromium."""

import re
import socket

import numpy as np
import pytest
from playwright.sync_api import expect

import phasewatch
from phasewatch_edge.channels import Channel
from tests import signals
from tests.bedside import watching
from tests.processes import wait_until
from tests.web import HIGH, MEDIUM, SWING, opened

WATCH_LOOKS = """() => {
    window.looks = new Set();
    const banner = document.getElementById("banner");
    new MutationObserver(() => looks.add(banner.className)).observe(banner, { attributes: true });
}"""


@pytest.mark.parametrize(
    ("values", "name", "seconds", "burst"),
    [
        (signals.ecg(600, onset=15), "Ventricular fibrillation", 120, HIGH),
        (np.r_[signals.ecg(15, onset=None), np.zeros(200_000)], "Lead off", 300, MEDIUM),
    ],
)
def test_an_acknowledged_alarm_that_lasts_sounds_again(page, board, values, name, seconds, burst):
    with watching("ecg", board.path, "--web", "0") as station:
        board.play(values, 250, speed=10, stated=True)
        headline = opened(page, station)
        expect(headline).to_have_text(name)
        page.click("#acknowledge")
        expect(headline).to_contain_text("(acknowledged)")
        page.evaluate("bursts.length = 0")
        station.skipped += seconds
        expect(headline).to_have_text(name)
        wait_until(lambda: burst in page.evaluate("bursts"))


def test_a_text_board_at_1000_hz_is_timed_and_followed_with_no_false_alarm(page, board):
    with watching("ecg", board.path, "--web", "0") as station:
        board.play(signals.ecg(60, onset=None, rate=1000), 1000)
        expect(opened(page, station)).to_have_text("Watching")
        expect(page.locator("#detail")).to_contain_text(
            re.compile(r"arrive at (9[89].|10[01].) Hz")
        )
        expect(page.locator("#rate")).to_have_text(re.compile("^(6[6-9]|7[0-8])$"))
        assert "asystole" not in page.locator("#history").inner_text().lower()


def test_a_swapped_board_is_taken_up_and_an_unfit_one_is_explained_on_the_page(page, board):
    with watching("ecg", board.path, "--web", "0") as station:
        board.play(signals.ecg(300, onset=None), 250, speed=10, stated=True)
        headline = opened(page, station)
        expect(headline).to_have_text("Watching")
        board.play(signals.ecg(300, onset=None)[::10], 25, speed=10, stated=True)
        expect(page.locator("#detail")).to_contain_text("rhythm alarms need at least 60 Hz")
        page.click("#acknowledge")
        board.play(signals.ecg(300, onset=10, rate=500), 500, speed=10, stated=True)
        expect(headline).to_have_text("Ventricular fibrillation")


def test_a_restart_in_vf_is_never_green_and_keeps_the_strips(page, board, tmp_path, command):
    options = ["ecg", board.path, "--log", tmp_path / "log", "--web", "0"]
    with watching(*options) as station:
        board.play(signals.ecg(600, onset=30), 250, speed=10, stated=True)
        expect(opened(page, station)).to_have_text("Ventricular fibrillation")
        page.click("#limits")
        page.fill("#low", "55")
        page.get_by_text("Set limits").click()
        expect(page.locator("#limits")).to_contain_text("55")
        page.click("#acknowledge")
        wait_until(lambda: not station.bed.alarms.latched())
    board.stop()
    with watching(*options) as station:
        headline = opened(page, station)
        page.evaluate(WATCH_LOOKS)
        expect(page.locator("#limits")).to_contain_text("55")
        page.locator("#history button", has_text="fibrillation").last.click()
        wait_until(lambda: page.locator("#strip").evaluate(SWING))
        expect(headline).to_have_text("Ventricular fibrillation")
        expect(page.locator("#detail")).to_contain_text("On before a restart")
        board.play(signals.patient("bradycardia", 600, onset=0)[:, 0], 250, speed=10, stated=True)
        expect(headline).to_have_text("Bradycardia")
        expect(page.locator("#review")).to_be_hidden()
        assert "calm" not in page.evaluate("[...looks]")
        page.click("#look")
        expect(page.locator("#alarms li", has_text="fibrillation")).to_have_count(2)
    assert command("report", tmp_path / "log", "-o", tmp_path / "night.html")[0] == 0
    page.goto((tmp_path / "night.html").as_uri())
    expect(page.locator("body")).to_contain_text(re.compile("2 × vf.*Trends.*set to 55", re.S))
    assert page.locator(".whole svg").count() >= 4


def test_an_address_that_is_not_free_stops_no_alarm_and_is_taken_up_later(page, board):
    with socket.create_server(("127.0.0.1", 0)) as other:
        options = ["--web", other.getsockname()[1], "--on-alarm", "/no/such/hook"]
        with watching("ecg", board.path, *options) as station:
            board.play(signals.ecg(600, onset=10), 250, speed=10, stated=True)
            wait_until(station.bed.alarms.latched)
            assert "cannot serve the page" in station.bed.state()["troubles"]["--web"]
            other.close()
            wait_until(lambda: station.page.url)
            expect(opened(page, station)).to_contain_text("Ventricular")
            expect(page.locator("#troubles")).to_contain_text("/no/such/hook")


def test_asystole_looks_flat_in_unknown_units_even_on_a_page_opened_afterwards(page, board):
    values = np.round(512 + 200 * signals.patient("asystole", 300)[:, 0])
    with watching("ecg", board.path, "--web", "0") as station:
        board.play(values, 250, speed=10, stated=True)
        wait_until(lambda: station.bed.recent.end > 35 * 250)
        expect(opened(page, station)).to_have_text("Asystole")
        assert wait_until(lambda: page.locator("#sweep").evaluate(SWING)) < 0.15


def test_a_seizure_looks_larger_than_calm_eeg(page, board, tmp_path):
    calm = 20 * np.random.default_rng(0).normal(size=20_000)
    recording = phasewatch.Recording.from_array(calm, rate=128, channels=[Channel("F8-T8", "uV")])
    phasewatch.train(recording, baseline=(0, 60)).save(tmp_path / "model")
    with watching(tmp_path / "model", board.path, "--web", "0") as station:
        board.play(calm, 128, speed=5, stated=True)
        expect(opened(page, station)).to_have_text("Watching")
        before = wait_until(lambda: page.locator("#sweep").evaluate(SWING))
        board.play(calm + 150 * np.sin(np.arange(len(calm)) / 6), 128, speed=5, stated=True)
        expect(page.locator("#detail")).to_contain_text("F8-T8: size up")
        assert before < 0.7 < 0.95 < page.locator("#sweep").evaluate(SWING)
        page.click("#relearn")
        expect(page.locator("#headline")).to_have_text("Learning a new normal")
        page.click("#undo")
        expect(page.locator("#headline")).to_have_text("Signal changed")
