import re
import signal
import subprocess
import threading
from array import array
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

import phasewatch
from phasewatch.scanning.tracing import trace
from phasewatch_edge import Alarm, Monitor, load_model
from phasewatch_edge.channels import Channel
from phasewatch_sim.firmware import FramedFirmware, Playback
from phasewatch_sim.ports.pty import PtyPort
from phasewatch_sim.replay import replaying
from tests import signals, vibration
from tests.bedside import new_bed, serve
from tests.processes import PHASEWATCH, running, wait_until
from tests.web import HIGH, INK, MEDIUM, announced_url, state_at

READY_MODEL = Path(__file__).parents[4] / "models/ecg.msgpack"


@contextmanager
def bedside(model, values, rate=None):
    """A bed that has seen `values`. Its loop turns for as long as `bed.turning` is set."""
    bed, done = new_bed(model, rate), threading.Event()
    bed.url, bed.turning = serve(bed), True
    bed.take_samples(array("d", values.ravel()))
    bed.runner.push(array("d", values.ravel()))

    def loop():
        while not done.wait(0.05):
            if bed.turning:
                bed.turn()

    threading.Thread(target=loop).start()
    try:
        yield bed
    finally:
        done.set()
        bed.close()


def test_vf_through_a_pty_is_shown_and_acknowledged_and_a_dead_monitor_is_noticed(page, tmp_path):
    signals.ecg_model().save(tmp_path / "model")
    values = signals.ecg(900, onset=20).reshape(-1, 1)
    firmware = FramedFirmware(Playback(250.0, (Channel("ECG", "mV"),), lambda: [values], 8))
    port, banner = PtyPort(tmp_path / "port"), page.locator("#banner")
    run = [*PHASEWATCH, "run", tmp_path / "model", port.source, "--web"]
    with replaying(firmware, port), running(*run, "0", stderr=subprocess.PIPE) as monitor:
        url = announced_url(monitor)
        page.goto(url)
        expect(banner).to_contain_text(re.compile("▲▲▲.*Ventricular fibrillation.*HIGH", re.S))
        expect(page.locator("#history")).to_contain_text("Ventricular fibrillation")
        expect(page.locator("#frozen")).to_be_hidden()
        assert page.locator("#sweep").evaluate(INK) > 500
        page.click("#acknowledge")
        expect(banner).to_contain_text("Ventricular fibrillation (acknowledged)")
        monitor.send_signal(signal.SIGSTOP)
        expect(banner).to_contain_text("CONNECTION LOST")
        monitor.send_signal(signal.SIGCONT)
        expect(banner).not_to_contain_text("CONNECTION LOST")
        page.evaluate("bursts.length = 0")
        monitor.kill()
        expect(banner).to_contain_text(re.compile("CONNECTION LOST.*Last seen: Ventr", re.S))
        expect(page.locator("#frozen")).to_be_visible()
        wait_until(lambda: HIGH in page.evaluate("bursts"))
    with running(*run[:-2], "-", "--web", urlsplit(url).port, stdin=subprocess.PIPE):
        expect(banner).not_to_contain_text("CONNECTION LOST")
        expect(page.locator("#history")).not_to_contain_text("Ventricular fibrillation")


def test_sound_follows_priority_a_latch_shows_and_a_stuck_loop_is_noticed(page, monkeypatch):
    monkeypatch.setenv("PHASEWATCH_WEB_TOKEN", "a+token/of=some-length")
    with bedside(load_model(READY_MODEL), signals.ecg(20, onset=None)) as bed:
        page.goto(bed.url.replace("$PHASEWATCH_WEB_TOKEN", "a+token/of=some-length"))
        page.click("#headline")
        expect(page.locator("#unmute")).to_be_hidden()
        wait_until(lambda: page.locator("#portrait").evaluate(INK) > 50)
        bed.take_event(Alarm("raised", "changed", 0, 0.0))
        wait_until(lambda: page.evaluate("bursts") == [MEDIUM])
        page.click("#pause")
        expect(page.locator("#pause")).to_contain_text(re.compile(r"Paused 1:5\d"))
        bed.take_event(Alarm("raised", "vf", 0, 0.0))
        bed.take_event(Alarm("cleared", "vf", 1, 0.0))
        wait_until(lambda: page.evaluate("bursts")[-1] == HIGH)
        expect(page.locator("#headline")).to_contain_text("not acknowledged)")
        bed.turning = False
        expect(page.locator("#banner")).to_contain_text("Detection is stuck")
        expect(page.locator("#rate")).to_have_text("--")


def test_many_slow_channels_fit_a_phone_and_their_names_stay_text(page):
    values = np.sin(np.arange(3000)[:, None] / (3 + np.arange(8)))
    values += np.random.default_rng(0).normal(0, 0.02, values.shape)
    channels = [Channel(f"<b>{index}</b>", "") for index in range(8)]
    recording = phasewatch.Recording.from_array(values, rate=0.5, channels=channels)
    page.set_viewport_size({"width": 360, "height": 700})
    with bedside(phasewatch.train(recording, detectors=["template"]), values) as bed:
        bed.take_event(Alarm("raised", "changed", 2999, 0.0, channels=("<b>7</b>",)))
        bed.trouble("speaker", "<b>broken</b>")
        page.goto(bed.url)
        expect(page.locator("#detail")).to_contain_text("<b>7</b>")
        expect(page.locator("#troubles")).to_contain_text("speaker: <b>broken</b>")
        page.click("#more")
        expect(page.locator("#more")).to_contain_text("7–8 of 8")
        wait_until(lambda: page.locator("#sweep").evaluate(INK) > 500)
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_the_portrait_is_where_the_kernel_is_at_another_rate_and_after_drift(page):
    values = signals.ecg(1800, onset=None, rate=360.0)
    values *= np.linspace(1, 1.8, len(values))
    values = values[: -360 + values[-360:].argmax() - 30]
    with bedside(signals.ecg_model(), values, rate=360.0) as bed:
        page.goto(bed.url)
        drawn, factor = page.evaluate("""async () => {
            const { Portrait } = await import("./portrait.js");
            const { scene, news, scales } = await (await fetch("state")).json();
            const portrait = new Portrait(scene);
            portrait.take({ news, scales });
            return [[...portrait.ring.slice(0, portrait.count)], news.drift[1]];
        }""")
    seen = trace(signals.ecg_model(), values, 360.0)
    seen = seen.frames[seen.samples >= len(values) - 1080, 0]
    assert factor < 0.8
    # The page starts its frames at another phase, so compare the sizes of the two curves.
    tail = drawn[-round(3 * signals.ecg_model().content["front_end"]["rate"]) :]
    assert np.std(tail) == pytest.approx(np.std(seen), rel=0.03)
    assert np.median(tail) == pytest.approx(np.median(seen), abs=0.03)


def test_auxiliary_channels_and_a_slow_heart_are_shown_through_a_pty(page, tmp_path):
    values = signals.patient("bradycardia", 900, channels=signals.WITH_AUXILIARY)
    firmware = FramedFirmware(Playback(250.0, signals.WITH_AUXILIARY, lambda: [values], 8))
    port = PtyPort(tmp_path / "port")
    run = [
        *PHASEWATCH,
        "run",
        "ecg",
        port.source,
        "--heart-rate",
        "45:130",
        "--no-af",
        "--web",
        "0",
    ]
    with replaying(firmware, port), running(*run, stderr=subprocess.PIPE) as monitor:
        page.goto(url := announced_url(monitor))
        expect(page.locator("#headline")).to_have_text("Bradycardia")
        expect(page.locator("#detail")).to_contain_text("Heart rate under 45 · HIGH priority")
        expect(page.locator("#limits")).to_have_text("▲130 ▼45")
        expect(page.locator("#rate")).to_have_text(re.compile("^(29|30|31)$"))
        expect(page.locator("#rate")).to_have_attribute("data-alarm", "high")
        wait_until(lambda: page.locator("#sweep").evaluate(INK) > 1500)
        expect(page.locator("#no-af")).to_be_visible()
        page.click("#look")
        expect(page.locator("#burden")).to_contain_text("not watched. Its alarm is off.")
        names = [channel["name"] for channel in state_at(url)["scene"]["channels"]]
    assert names == ["ECG", "V1", "PLETH"]


def test_the_banner_follows_one_rhythm_to_the_next_and_asks_for_electrodes(page):
    with bedside(load_model(READY_MODEL), signals.ecg(20, onset=None)) as bed:

        def take_over(old, new):
            bed.take_event(Alarm("cleared", old, 1, 0.0, replaced_by=new))
            bed.take_event(Alarm("raised", new, 1, 0.0))

        page.goto(bed.url)
        headline, detail = page.locator("#headline"), page.locator("#detail")
        bed.take_event(Alarm("raised", "af", 0, 0.0))
        expect(detail).to_contain_text("Also: Atrial fibrillation")
        expect(headline).to_have_text("No new samples")
        bed.take_event(Alarm("raised", "lead_off", 0, 0.0, cause="no_heart"))
        expect(headline).to_have_text("No heartbeat seen yet")
        expect(detail).to_contain_text("Check the patient and the electrodes")
        bed.take_event(Alarm("raised", "vt", 0, 0.0))
        expect(headline).to_have_text("Ventricular tachycardia")
        page.click("#acknowledge")
        expect(headline).to_have_text("Ventricular tachycardia (acknowledged)")
        page.evaluate("bursts.length = 0")
        take_over("vt", "vf")
        expect(headline).to_have_text("Ventricular fibrillation")
        expect(detail).not_to_contain_text("tachycardia")
        wait_until(lambda: HIGH in page.evaluate("bursts"))
        take_over("vf", "asystole")
        expect(headline).to_have_text("Asystole")
        expect(detail).to_contain_text("Ventricular fibrillation (gave way to asystole)")


def test_a_vibration_shows_its_spectrum_its_severity_and_what_rose(page):
    values = np.r_[vibration.healthy(1), vibration.whining(1) * 20]
    with bedside(vibration.model(), values) as bed:
        bed.take_event(Monitor(vibration.model()).push(values)[0])
        page.goto(bed.url)
        expect(page.locator("#legend")).to_contain_text("Spectrum of ch0")
        expect(page.locator("#detail")).to_contain_text(re.compile(r"\d+ Hz.* rose · severity \d"))
        expect(page.locator("#scores")).to_contain_text(re.compile(r"▲ [\d.]+ ×"))
        wait_until(lambda: page.locator("#portrait").evaluate(INK) > 50)
