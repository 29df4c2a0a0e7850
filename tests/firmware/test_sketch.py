"""The real sketch, compiled for an AVR and run in simavr."""

import re
import subprocess
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from phasewatch_edge.channels import Channel
from phasewatch_edge.link.wire.messages import Gap, Layout, LeadOff, Start
from phasewatch_sim.ports.pty import PtyPort
from tests import signals
from tests.firmware.edits import at_rate
from tests.processes import PHASEWATCH, as_text, events_in, running
from tests.streams import decode, of_type, table

ROOT = Path(__file__).parents[2]
RAMP = np.arange(1000) * 4 + 500
LO_PLUS, LO_MINUS = -1, -2
RAMP_OFF_RAMP = np.concatenate([RAMP, np.full(200, LO_PLUS), np.full(200, LO_MINUS), RAMP])


@pytest.fixture(scope="module")
def build(program, make):
    program("avr-g++")
    if not Path("/usr/include/simavr").exists():
        program("libsimavr-dev")
    return make


@pytest.fixture(scope="module")
def bench(build):
    """Runs the sketch with millivolts at the pin, one a millisecond."""

    def run(millivolts, *, is_8mhz=False, edit=None):
        name, hertz = ("pro-mini-8mhz", "8000000") if is_8mhz else ("uno", "16000000")
        command = [build("bench"), build(f"{name}.elf", f"BOARD={name}", edit=edit), "0", hertz]
        lines = as_text(np.rint(millivolts).astype(int))
        return subprocess.run(command, input=lines, capture_output=True, check=True)

    return run


def test_its_frames_raise_lead_off_and_then_vf_in_the_real_run(bench, tmp_path):
    # An AD8232 has a gain of 1100, about half of its 3.3 V.
    pin = np.clip(1650 + 1100 * signals.ecg(16, onset=10, rate=1000.0), 0, 3300)
    pin[3000:4000] = LO_PLUS
    data = bench(pin).stdout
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
    assert 2.97 < raised["lead_off"] < 3.2
    assert 10 < raised["vf"] < 15
    assert summary["samples"] == pytest.approx(4000, abs=10)
    assert summary["missing"] == pytest.approx(250, abs=5)


@pytest.mark.parametrize("is_stored", [False, True])
def test_it_states_its_rate_keeps_it_and_marks_a_loose_lead(is_stored, request):
    if is_stored:
        data = (ROOT / "tests/fixtures/framed-v1.bin").read_bytes()
    else:
        data = request.getfixturevalue("bench")(RAMP_OFF_RAMP).stdout
    messages = decode(data)
    assert of_type(messages, Layout) == [Layout((Channel("ECG", "counts"),), 250.0)]
    assert len(of_type(messages, Start)) == 1
    assert all(isinstance(gap, LeadOff) for gap in of_type(messages, Gap))
    counts = table(messages)[:, 0]
    assert np.isnan(counts).sum() == pytest.approx(100, abs=5)
    # 16 mV in the 4 ms between samples.
    assert np.polyfit(np.arange(200), counts[:200], 1)[0] == pytest.approx(16 * 1.023 / 5, rel=1e-3)


@pytest.mark.parametrize(("rate", "is_8mhz"), [(250, False), (360, False), (1000, True)])
def test_samples_are_evenly_spaced_at_the_stated_rate_and_none_is_lost(rate, is_8mhz, bench):
    run = bench(np.full(1500, 1650), is_8mhz=is_8mhz, edit=at_rate(rate))
    messages = decode(run.stdout)
    stated = of_type(messages, Layout)[0].rate
    assert stated == pytest.approx(1e6 / round(1e6 / rate), rel=1e-6)
    assert not of_type(messages, Gap)
    assert len(table(messages)) > 1.4 * rate
    # The first 64 conversions make the stream's id.
    moments = np.array(re.findall(rb"converted at (\S+)", run.stderr)[64:], float)
    assert np.ptp(moments - np.arange(len(moments)) * 1e6 / stated) < (300 if is_8mhz else 150)


def test_it_samples_on_across_the_wrap_of_micros(bench):
    # The core counts overflows of 1024 microseconds, so 2**22 of them are one wrap.
    count = "timer0_overflow_count"
    near_wrap = f"extern volatile unsigned long {count}; {count} = {2**22 - 500};"
    messages = decode(bench(RAMP, edit=("void setup() {", "void setup() {" + near_wrap)).stdout)
    assert not of_type(messages, Gap)
    counts = table(messages)[:, 0]
    assert len(counts) > 240
    assert np.ptp(counts - np.arange(len(counts)) * 16 * 1.023 / 5) < 2


def test_what_a_slow_wire_loses_is_counted(bench):
    messages = decode(bench(np.arange(500, 4500), edit=("57600 : 115200", "57600 : 9600")).stdout)
    counts = table(messages)[:, 0]
    kept = np.flatnonzero(np.isfinite(counts))
    assert 100 < len(counts) - len(kept) < 800
    assert np.ptp(counts[kept] - kept * 4 * 1.023 / 5) < 2


@pytest.mark.parametrize("name", ["pro-mini-8mhz", "mega", "leonardo"])
def test_it_compiles_for_the_other_boards(name, build):
    assert build(f"{name}.hex", f"BOARD={name}").stat().st_size
