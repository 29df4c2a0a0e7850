import json

import numpy as np
from playwright.sync_api import expect

from tests import signals
from tests.bedside import attach, watching
from tests.edge.link.rig import Rig
from tests.processes import wait_until
from tests.web import INK, ask, opened, unpacked
from tests.webhook import SECRET, webhook


def test_the_trace_of_any_moment_is_what_came_then_saved_or_not(tmp_path, monkeypatch):
    monkeypatch.delenv("PHASEWATCH_WEB_TOKEN", raising=False)
    bed = Rig()
    attach(bed, "--log", tmp_path, "--web", "0")
    url, began = bed.outputs[-1].url, bed.clock.now()
    for second in range(200):
        bed.now += 1
        bed.send(np.full(250, second + 0.5) + np.arange(250) % 2 / 100)
        bed.turn()

    def middle_at(second):
        reply = ask(url, f"/trace?at={began + second}")
        if reply.status != 200:
            return None
        columns = unpacked(json.loads(reply.body)["columns"])
        return columns[len(columns) // 2]

    for second in (5, 31, 100, 195):
        wait_until(lambda at=second: abs((middle_at(at) or np.nan) - at) < 1.5, 10)
    assert (middle_at(-500), middle_at(5000)) == (None, None)
    bed.close()


def test_a_tap_on_the_trend_shows_the_signal_and_the_phone_can_be_tested(page, board, tmp_path):
    with webhook() as phone:
        options = ["--web", "0", "--log", tmp_path / "log", "--notify", phone.url]
        with watching("ecg", board.path, *options) as station:
            board.play(signals.ecg(600, onset=None), 250, speed=10, stated=True)
            expect(opened(page, station)).to_have_text("Watching")
            page.click("#look")
            wait_until(lambda: page.evaluate("document.getElementById('trends').width") > 400)
            width = page.locator("#trends").bounding_box()["width"]
            page.click("#trends", position={"x": width - 3, "y": 50})
            expect(page.locator("#caption")).to_contain_text("with a line at")
            wait_until(lambda: page.locator("#strip").evaluate(INK) > 300)
            phone.status = 500
            page.click("#phone")
            expect(page.locator("#troubles")).to_contain_text("status 500")
            phone.status = 200
            expect(page.locator("#phone")).to_have_text("Sent ✓")
            assert "this is a test" in phone.posts[-1]["text"]
            assert SECRET not in page.content() + ask(station.page.url, "/state").body.decode()
