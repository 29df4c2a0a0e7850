"""What the page says of leads, pulses and machines, through a real pty and Chromium."""

import numpy as np
from playwright.sync_api import expect

from tests import machines, signals
from tests.bedside import watching
from tests.processes import wait_until
from tests.web import SWING, opened, state_at

FAST = {"speed": 5, "stated": True}
# Notes how far down its canvas each mark of a beat is drawn, as a share of the height.
NOTE_MARKS = """
window.marks = [];
const { fillText } = CanvasRenderingContext2D.prototype;
CanvasRenderingContext2D.prototype.fillText = function (text, x, y) {
  if (text === "▾") marks.push(y / this.canvas.clientHeight);
  fillText.call(this, text, x, y);
};
"""


def test_a_text_boards_v5_is_used_and_a_dead_lead_is_announced_and_loses_its_marks(page, board):
    values = signals.patient("vf", 300, onset=None, channels=signals.WITH_AUXILIARY[:2])
    page.add_init_script(NOTE_MARKS)
    with watching("ecg", board.path, "--web", 0) as station:
        board.play(values, 250, names=["I", "V5"], **FAST)
        expect(headline := opened(page, station)).to_have_text("Watching")
        assert wait_until(lambda: page.evaluate("marks"))[-1] < 0.5
        board.play(values * [0, 1], 250, names=["I", "V5"], **FAST)
        expect(page.locator("#troubles")).to_contain_text("no signal on 'I'")
        page.evaluate("marks.length = 0")
        assert min(wait_until(lambda: page.evaluate("marks"))) > 0.5
        expect(headline).to_have_text("Watching")


def test_a_rate_taken_from_the_pulse_says_so(page, board):
    values = signals.patient("vf", 300, onset=None, channels=signals.WITH_AUXILIARY[::2])
    with watching("ecg", board.path, "--web", 0) as station:
        board.play(values, 250, names=["ECG", "PLETH"], **FAST)
        expect(opened(page, station)).to_have_text("Watching")
        wait_until(lambda: state_at(station.page.url)["heart_rate_source"] == "ecg")
        expect(page.locator("#origin")).to_have_text("Heart rate")
        board.play(values * [0, 1], 250, names=["ECG", "PLETH"], **FAST)
        expect(page.locator("#origin")).to_have_text("Rate from the pulse")
        expect(page.locator("#rate")).not_to_have_text("--")


def test_the_shape_of_a_flat_line_is_a_dot(page, board):
    values = np.round(512 + 200 * signals.patient("asystole", 300, onset=30)[:, 0])
    with watching("ecg", board.path, "--web", 0) as station:
        board.play(values, 250, **FAST)
        headline, shape = opened(page, station), page.locator("#portrait")
        wait_until(lambda: (shape.evaluate(SWING, 20) or 0) > 0.4)
        expect(headline).to_have_text("Asystole")
        wait_until(lambda: station.bed.recent.end > 45 * 250)
        assert (shape.evaluate(SWING, 0) or 0) < 0.2


def test_a_machines_page_does_not_speak_of_patients(page, board, tmp_path):
    machines.model().save(tmp_path / "model")
    names = [channel.name for channel in machines.CHANNELS]
    values = np.r_[machines.healthy(50, 1), np.ones((9000, len(names)))]
    with watching(tmp_path / "model", board.path, "--web", 0) as station:
        board.play(values, 1, speed=100, stated=True, names=names)
        opened(page, station)
        expect(page.locator("#detail")).to_contain_text("A sensor is stuck")
        page.click("#patient")
        expect(page.locator("#question")).to_contain_text("this machine")
        seen = page.locator("body").text_content()
    expect(page.locator("#detail")).to_contain_text("Check the machine")
    seen += page.locator("body").text_content()
    assert ("patient" in seen.lower(), "electrode" in seen.lower()) == (False, False)
