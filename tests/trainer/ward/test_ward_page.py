"""The ward's page in Chromium, with real monitors and a real Mosquitto."""

import re
import signal
import subprocess
import threading
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from phasewatch.ward import Ward, beds
from phasewatch_edge import Alarm
from phasewatch_edge.external.broker import read_broker
from phasewatch_edge.link.messages import Finding
from tests import signals
from tests.bedside import watching
from tests.broker import subscribed
from tests.processes import PHASEWATCH, running, wait_until
from tests.web import HIGH, INK, MEDIUM, announced_url, ask, state_at

NAME = '<img src=x onerror="throw 1">'


@contextmanager
def serving(broker):
    ward = Ward(read_broker(broker.url, None, "the broker"), "0")
    (thread := threading.Thread(target=ward.run)).start()
    try:
        yield ward
    finally:
        ward.listener.stop()
        thread.join()


@pytest.fixture
def bed(broker, board, page):
    broker.start()
    options = ["--mqtt", broker.url, "--bed", NAME, "--mqtt-trace"]
    with serving(broker) as ward, watching("ecg", board.path, *options) as station:
        board.play(signals.ecg(600, onset=None), 250, speed=5, stated=True)
        page.goto(ward.site.url)
        page.click("#headline")
        expect(page.locator("#headline")).to_have_text("Watching all 1")
        page.evaluate("bursts.length = 0")
        yield station


def test_it_shows_and_sounds_what_the_bed_does(bed, board, page):
    tile = page.locator(".tile")
    expect(tile.locator(".name")).to_have_text(NAME)
    expect(tile.locator(".number")).to_have_text(re.compile("^(6[6-9]|7[0-8]) /min$"))
    wait_until(lambda: tile.locator("canvas").evaluate(INK) > 200)
    bed.bed.soon(bed.bed.alarms.stand_by)
    expect(tile).to_have_class("tile standby")
    bed.bed.soon(bed.bed.alarms.end_standby)
    bed.bed.soon(lambda: bed.bed.take(Finding("carried", Alarm("raised", "af", 0, 0.0))))
    expect(tile.locator(".state")).to_have_text("● Atrial fibrillation")
    state = bed.bed.alarms.state
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bed.bed.alarms, "state", lambda: state() | {"status": "starting"})
        expect(tile).to_contain_text(re.compile("Starting.*Also: Atrial fibrillation"))
        expect(page.locator("#headline")).to_contain_text("not ready")
    board.play(signals.ecg(600, onset=2), 250, speed=5, stated=True)
    expect(page.locator("#headline")).to_contain_text("Ventricular fibrillation")
    expect(page.locator("#history")).to_contain_text(f"{NAME}: Ventricular fibrillation")
    wait_until(lambda: HIGH in page.evaluate("bursts"))
    bed.bed.alarms.acknowledge()
    expect(tile).to_have_class("tile high acknowledged")
    assert page.locator("img").count() == 0


def test_a_stuck_bed_is_not_watched_and_sounds(bed, page, monkeypatch):
    monkeypatch.setattr(beds, "LOST_SECONDS", 2.5)
    bed.bed.soon((may_go_on := threading.Event()).wait)
    try:
        expect(page.locator(".tile")).to_contain_text("NOT WATCHED", timeout=10_000)
        wait_until(lambda: MEDIUM in page.evaluate("bursts"))
    finally:
        may_go_on.set()
    expect(page.locator(".tile")).to_have_class("tile calm")


@pytest.mark.parametrize("how", ["stopped", "frozen"])
def test_a_lost_broker_is_plain_and_an_alarm_meanwhile_is_not_lost(bed, board, broker, page, how):
    broker.stop() if how == "stopped" else broker.process.send_signal(signal.SIGSTOP)
    expect(page.locator("#headline")).to_have_text("BROKER LOST", timeout=10_000)
    expect(page.locator(".tile")).to_have_class("tile lost")
    wait_until(lambda: HIGH in page.evaluate("bursts"))
    board.play(signals.patient("tachycardia", 600, onset=0)[:, 0], 250, speed=20, stated=True)
    wait_until(lambda: "tachycardia" in str(bed.bed.state()["alarms"]))
    board.play(signals.ecg(1200, onset=None), 250, speed=20, stated=True)
    wait_until(lambda: "tachycardia" not in str(bed.bed.state()["alarms"]))
    broker.start() if how == "stopped" else broker.process.send_signal(signal.SIGCONT)
    expect(page.locator("#history")).to_contain_text(re.compile("tachycardia", re.IGNORECASE))


def test_the_command_only_listens_has_the_pages_access_rules_and_is_missed(broker, page):
    broker.start()
    token = "t" * 16
    command = [*PHASEWATCH, "ward", broker.url.removeprefix("mqtt://"), "--web", "0"]
    options = {"env": {"PHASEWATCH_WEB_TOKEN": token}, "stderr": subprocess.PIPE}
    with subscribed(broker, "#") as heard, running(*command, **options) as ward:
        url = announced_url(ward).partition("?")[0]
        assert ask(url, "/state").status == 401
        assert ask(url, f"/state?token={token}", Host="other.example").status == 403
        assert ask(url, f"/acknowledge?token={token}", "POST").status == 404
        assert state_at(url, f"token={token}")["beds"] == []
        page.goto(f"{url}?token={token}")
        expect(page.locator("#headline")).to_have_text("No beds yet")
        ward.terminate()
        expect(page.locator("#headline")).to_have_text("CONNECTION LOST", timeout=10_000)
        assert (ward.wait(), heard) == (0, [])
