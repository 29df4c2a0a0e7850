"""The real sketch, compiled for an AVR and run in simavr."""

import subprocess
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from phasewatch_edge.channels import Channel
from phasewatch_edge.link.wire.messages import Gap, Layout, LeadOff, Start
from phasewatch_sim.ports.pty import PtyPort
from tests import signals
from tests.processes import PHASEWATCH, as_text, events_in, running
from tests.streams import decode, of_type, table

ROOT = Path(__file__).parents[2]
RAMP = np.arange(1000) * 4 + 500
LO_PLUS, LO_MINUS = -1, -2
RAMP_OFF_RAMP = np.concatenate([RAMP, np.full(200, LO_PLUS), np.full(200, LO_MINUS), RAMP])


@pytest.fixture(scope="module")
def build(program, tmp_path_factory):
    program("avr-g++")
    if not Path("/usr/include/simavr").exists():
        program("libsimavr-dev")
    folder = tmp_path_factory.mktemp("firmware")

    def make(*words):
        subprocess.run(
            ["make", "-s", "-C", ROOT / "firmware", f"BUILD={folder}", *words], check=True
        )
        return folder

    return make


@pytest.fixture(scope="module")
def board(build):
    """From millivolts at the pin, one a millisecond, to the bytes on the wire."""
    folder = build()
    build(folder / "bench")

    def run(millivolts, sketch=folder / "uno.elf"):
        command, lines = [folder / "bench", sketch, "0"], as_text(np.rint(millivolts).astype(int))
        return subprocess.run(command, input=lines, capture_output=True, check=True).stdout

    return run


@pytest.fixture
def edited(build, tmp_path):
    def compiled(old, new):
        source = (ROOT / "firmware/phasewatch/phasewatch.ino").read_text()
        (tmp_path / "edited.ino").write_text(source.replace(old, new))
        build(f"BUILD={tmp_path}", f"SKETCH={tmp_path}/edited.ino")
        return tmp_path / "uno.elf"

    return compiled


def test_its_frames_raise_lead_off_and_then_vf_in_the_real_run(board, tmp_path):
    # An AD8232 has a gain of 1100, about half of its 3.3 V.
    pin = np.clip(1650 + 1100 * signals.ecg(40, onset=30, rate=1000.0), 0, 3300)
    pin[12_000:14_000] = LO_PLUS
    data = board(pin)
    with (
        closing(PtyPort(tmp_path / "port")) as port,
        running(*PHASEWATCH, "run", "ecg", port.source, "--json", "--once", stdout=-1) as run,
    ):
        port.wait_for_reader()
        port.write(data)
        port.drain()
        port.close()
        *alarms, summary = events_in(run.communicate()[0])
    raised = {one["condition"]: one["seconds"] for one in alarms if one["state"] == "raised"}
    assert [name for name in raised if name != "vt"] == ["lead_off", "vf", "no_data"]
    assert 12 < raised["lead_off"] < 12.2
    assert 30 < raised["vf"] < 35
    assert summary["samples"] == pytest.approx(10_000, abs=10)
    assert summary["missing"] == pytest.approx(500, abs=5)


@pytest.mark.parametrize("is_stored", [False, True])
def test_it_states_its_rate_keeps_it_and_marks_a_loose_lead(is_stored, request):
    stored = ROOT / "tests/fixtures/framed-v1.bin"
    data = stored.read_bytes() if is_stored else request.getfixturevalue("board")(RAMP_OFF_RAMP)
    messages = decode(data)
    assert of_type(messages, Layout) == [Layout((Channel("ECG", "counts"),), 250.0)]
    assert len(of_type(messages, Start)) == 1
    assert all(isinstance(gap, LeadOff) for gap in of_type(messages, Gap))
    counts = table(messages)[:, 0]
    assert np.isnan(counts).sum() == pytest.approx(100, abs=5)
    # 16 mV in the 4 ms between samples.
    assert np.polyfit(np.arange(200), counts[:200], 1)[0] == pytest.approx(16 * 1.023 / 5, rel=1e-3)


def test_a_rate_that_the_timer_cannot_make_is_stated_as_it_really_is(board, edited):
    messages = decode(board(RAMP, edited("RATE = 250", "RATE = 360")))
    assert of_type(messages, Layout)[0].rate == pytest.approx(250_000 / 694, rel=1e-6)


def test_what_a_slow_wire_loses_is_counted(board, edited):
    messages = decode(board(np.arange(500, 4500), edited("57600 : 115200", "57600 : 9600")))
    counts = table(messages)[:, 0]
    kept = np.flatnonzero(np.isfinite(counts))
    assert 100 < len(counts) - len(kept) < 800
    assert np.ptp(counts[kept] - kept * 4 * 1.023 / 5) < 2


@pytest.mark.parametrize("name", ["pro-mini-8mhz", "mega", "leonardo"])
def test_it_compiles_for_the_other_boards(name, build):
    assert (build(f"BOARD={name}") / f"{name}.hex").stat().st_size
