"""Each version of each vendor's firmware, through the real reader, on a simulated clock."""

from argparse import Namespace

import numpy as np
import pytest

import phasewatch
from benchmarks.faults import SimulatedLink
from phasewatch_edge import load_model
from phasewatch_edge.bedside.bed import Bed
from phasewatch_edge.channels import Channel
from phasewatch_edge.commands.link_options import Link
from phasewatch_edge.link.csv_file import CsvFile
from phasewatch_edge.link.pipeline import Options
from phasewatch_edge.link.reader import Reader
from phasewatch_edge.link.recorder import Recorder
from phasewatch_edge.link.timing import Timing
from phasewatch_edge.link.wire import DECODERS
from phasewatch_sim.firmware import FIRMWARES
from phasewatch_sim.ports.pty import PtyPort
from phasewatch_sim.replay import replaying
from tests import signals
from tests.edge.link.rig import Watcher
from tests.signals import ECG, raises
from tests.streams import decode, firmware, table, wire

VERSIONS = [name for name in FIRMWARES if ":" in name]
COUNTS = (Channel("ECG", "counts"),)


def simulated(version, values):
    """A link, and the options for a reader that stops at its end."""
    link = SimulatedLink(firmware(values, version, speed=1, channels=ECG), [])

    def on_turn():
        if link.is_over:
            link.reader.stop()

    return link, {"clock": lambda: link.now, "sleep": link.sleep, "on_turn": on_turn}


def watch(version, values):
    link, options = simulated(version, values)
    link.reader = Watcher(link, version.partition(":")[0], load_model("ecg"), None, [0], **options)
    events = link.reader.run()
    return link.reader.bed, [event for event in events[:-1] if event.condition != "no_data"]


@pytest.mark.parametrize("version", VERSIONS)
def test_every_version_is_read_at_its_true_rate_and_raises_vf_at_its_onset(version):
    bed, alarms = watch(version, signals.ecg(40, onset=30))
    assert bed.runner.rate == pytest.approx(FIRMWARES[version].rate, rel=0.02)
    assert (alarms[-1].condition, alarms[-1].state) == ("vf", "raised")
    assert 29 < alarms[0].seconds <= alarms[-1].seconds < 36
    assert bed.state()["troubles"] == {}


@pytest.mark.parametrize("version", ["ad8232:usb", "chords:stm32g4"])
def test_record_writes_the_true_rate_and_not_the_assumed_one(version, tmp_path):
    with CsvFile(tmp_path / "a.csv") as file:
        link, options = simulated(version, signals.ecg(15))
        timing = Timing(Recorder(file).take, options["clock"], given=None, usual=None, is_live=True)
        link.reader = Reader(link, DECODERS[version.partition(":")[0]](), timing, **options)
        link.reader.run()
    assert phasewatch.read(tmp_path / "a.csv").rate == pytest.approx(FIRMWARES[version].rate, 0.01)


@pytest.mark.parametrize("offset", [0, 30, -30])
@pytest.mark.parametrize(
    "version", [one for one in VERSIONS if "protocentral" in one or "ad" in one]
)
def test_a_loose_lead_is_never_taken_for_an_arrest(version, offset):
    values = signals.ecg(70, onset=None) + offset * ("ad8232" not in version)
    values[250 * 25 : 250 * 50] = np.nan
    alarms = [alarm for alarm in watch(version, values)[1] if alarm.seconds > 15]
    assert {alarm.condition for alarm in alarms} == {"lead_off"}
    assert 24 < raises(alarms, "lead_off")[0] < 34
    assert alarms[-1].state == "cleared"


@pytest.mark.parametrize("version", ["protocentral:ads1292r-1", "protocentral:ads1292r-2"])
def test_a_real_standstill_is_not_taken_for_the_zeros_of_a_loose_lead(version):
    alarms = watch(version, signals.patient("asystole", 50, onset=25)[:, 0])[1]
    assert [alarm.condition for alarm in alarms] == ["asystole"]


@pytest.mark.parametrize("size", [3, 400, 2**17 - 1])
@pytest.mark.parametrize("version", ["protocentral:max30003", "protocentral:max30003-old"])
def test_both_packings_of_the_max30003_give_all_18_bits_even_past_a_damaged_frame(version, size):
    counts = np.random.default_rng(0).integers(-size, size + 1, 300)
    counts[200:260] = -(2**17)
    data = bytearray(wire(counts, version, rate=122.0, channels=COUNTS))
    data[-19 * 150 + 6] ^= 0x10
    assert np.flatnonzero(table(decode(bytes(data), seed=0))[:, 0] != counts).tolist() in (
        [],
        [150],
    )


def test_the_ad8232_demo_prints_short_lines_faster():
    for count, lines in ((50, 240), (500, 192), (1000, 160), (np.nan, 320)):
        assert wire([count] * 192, "ad8232:uno", rate=192.0, channels=COUNTS).count(b"\n") == lines


@pytest.mark.parametrize(
    ("version", "protocol"),
    [
        ("ad8232:uno", "auto"),
        ("protocentral:max30003", "auto"),
        ("olimex:logston", "olimex"),
        ("chords:uno", "chords"),
        ("chords:uno-2024", "chords"),
    ],
)
def test_the_baud_rate_of_a_board_on_a_real_port_is_found(version, protocol, tmp_path):
    board = firmware(signals.ecg(30), version, speed=1, channels=ECG)
    port = PtyPort(tmp_path / "port")
    options = Namespace(protocol=protocol, baud=None, rate=board.rate, mqtt_ca=None)
    link = Link(Namespace(source=port.source, **vars(options)))
    bed = Bed(load_model("ecg"), lambda _: None, Options(link.rate, [0]))

    def on_turn():
        if bed.runner.samples - bed.runner.missing > 30:
            bauds.append(port.baud())
            reader.stop()

    bauds, reader = [], link.reader(bed.pipeline.timing, once=True, on_turn=on_turn)
    with replaying(board, port, baud=board.baud):
        reader.run()
    assert bauds == [board.baud]
