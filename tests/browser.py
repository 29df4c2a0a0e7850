"""Fixtures of a real Chromium, for the folders whose tests need one."""

import pytest
from playwright.sync_api import expect, sync_playwright

OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
# Notes the length of each burst that the page starts, in seconds.
LISTEN = """
window.bursts = [];
const { start, stop } = OscillatorNode.prototype;
OscillatorNode.prototype.start = function (at) { start.call(this, (this.began = at)); };
OscillatorNode.prototype.stop = function (at) {
  if (at) bursts.push(Math.round(100 * (at - this.began)) / 100);
  stop.call(this, at);
};
"""

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser(program):
    path = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


@pytest.fixture
def page(browser, monkeypatch):
    monkeypatch.delenv("PHASEWATCH_WEB_TOKEN", raising=False)
    page, errors = browser.new_page(viewport={"width": 800, "height": 480}), []
    page.on("pageerror", lambda error: errors.append(error))
    page.add_init_script(LISTEN)
    yield page
    page.close()
    assert errors == []
