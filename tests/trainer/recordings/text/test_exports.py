import numpy as np
import pytest
from numpy.testing import assert_array_equal

from phasewatch.recordings import read
from phasewatch_edge.channels import Channel

WATCH = (
    'Name,Jane Doe\nDate of Birth,"Feb 3, 1981"\nSymptoms,\nSoftware Version,2.5\n'
    "Sample Rate,511.75 hertz\n\n\nLead,Lead I\nUnit,µV\n\n4.5\n-1.25\n8\n"
)
GERMAN_WATCH = (
    'Name,Jane Doe\nMessrate,"511,75 Hertz"\n\n\nAbleitung,Lead I\nEinheit,µV\n\n4,5\n-1,25\n8\n'
)
OPENSIGNALS = (
    '# OpenSignals Text File Format\n# {"00:11": {"sampling rate": 100, %s"label": ["A2"]}}\n'
    "# EndOfHeader\n14\t1\t1\t0\t0\t500\t\n15\t1\t1\t0\t0\t510\t\n1\t1\t1\t0\t0\t490\t\n"
)
COLUMNS = '"column": ["nSeq", "I1", "I2", "O1", "O2", "A2"], '
LEAD = (511.75, Channel("Lead I", "µV"), [4.5, -1.25, 8])
BITALINO = (100, Channel("A2"), [500, 510, np.nan, 490])
ATM = (125, Channel("V", "mV"), [0.5, np.nan, 0.25])
EXPORTS = {
    "Apple Watch": (WATCH, *LEAD),
    "Apple Watch in German": (GERMAN_WATCH, *LEAD),
    "Apple Watch with tabs": (WATCH.replace(",", "\t"), *LEAD),
    "Apple Watch from a spreadsheet": (WATCH.replace("\n", ",\n"), *LEAD),
    "OpenSignals": (OPENSIGNALS % COLUMNS, *BITALINO),
    "older OpenSignals": (OPENSIGNALS % "", *BITALINO),
    "ATM by sample": ("'sample interval','V'\n'0.008 sec','mV'\n0,0.5\n1,-\n2,0.25\n", *ATM),
    "ATM by time": (
        "'Elapsed time','V'\n'hh:mm:ss.mmm','mV'\n'0:00.000',0.5\n'0:00.008',-\n'0:00.016',0.25\n",
        *ATM,
    ),
    "Polar": (
        "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]\n"
        + "".join(
            f"2024-05-01T08:00:00.100;{6 * 10**17 + n * 7_692_308};{n * 7.692308};{n % 2}\n"
            for n in range(8)
        ),
        *(130, Channel("ecg", "uV"), [0, 1] * 4),
    ),
    "serial monitor": (
        "2\n09:00:01.250 -> 512\n09:00:01.260 -> !\n09:00:01.270 -> 498\n09:00:01.280 -> 7\n",
        *(100, Channel("ch0"), [512, np.nan, 498, 7]),
    ),
    "cut first line": (
        "12\n1700000000.00,500\n1700000000.25,!\n1700000000.50,3\n"
        "1700000000.75,4\n1700000001.00,1\n",
        *(4, Channel("ch0"), [500, np.nan, 3, 4, 1]),
    ),
    "stated rate": ("# Sampling rate: 1 kHz\necg\n3\n1\n", 1000, Channel("ecg"), [3, 1]),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_its_rate_and_its_signal_alone(read_text, name):
    text, rate, channel, values = EXPORTS[name]
    recording = read_text(text)
    assert recording.rate == pytest.approx(rate, rel=1e-5)
    assert recording.channels == (channel,)
    assert_array_equal(recording.values[:, 0], values)


def test_each_openbci_layout_gives_the_eight_electrodes(data):
    paths = list(data("formats/openbci").glob("OpenBCI*.txt"))
    assert len(paths) == 3
    for path in paths:
        expected = np.loadtxt(path, delimiter=",", comments=["%", "Sample"], usecols=range(1, 9))
        recording = read(path)
        assert (recording.rate, recording.channels[0].unit) == (250, "uV")
        assert_array_equal(recording.values, expected)


def openbci(samples, *, late=(), order=(0, 1, 2), cell="{}", stride=1):
    rows = [["Sample Index", "EXG Channel 0", "Timestamp"]]
    for n in samples:
        arrival = late[-1] if n in late else n
        rows.append([n * stride % 256, n % 7 + 0.5, 1_700_000_000_000 + 4 * arrival])
    top = ["%OpenBCI Raw EXG Data", "%Number of channels = 1", "%Sample Rate = 250 Hz"]
    lines = [",".join(cell.format(row[place]) for place in order) for row in rows]
    return "\n".join([*map(cell.format, top), *lines, ""])


@pytest.mark.parametrize("stride", [1, 2])
@pytest.mark.parametrize("gap", [3, 255, 256, 700])
def test_an_openbci_gap_longer_than_its_counter_keeps_its_time(read_text, gap, stride):
    kept = [*range(300), *range(300 + gap, 1500)]
    values = read_text(openbci(kept, stride=stride)).values[:, 0]
    assert np.flatnonzero(np.isfinite(values)).tolist() == kept


def test_an_openbci_host_that_stalls_and_catches_up_loses_nothing(read_text):
    assert read_text(openbci(range(1500), late=range(300, 700))).samples == 1500


@pytest.mark.parametrize(
    "text",
    [
        openbci(range(9), order=(2, 1, 0)),
        openbci(range(9), order=(1, 0, 2), cell='"{}"'),
        "sep=,\n" + openbci(range(9)),
    ],
    ids=["reordered", "quoted", "with a separator line"],
)
def test_an_openbci_file_saved_by_a_spreadsheet_gives_the_same_electrode(read_text, text):
    recording = read_text(text)
    assert recording.channels == (Channel("EXG Channel 0", "uV"),)
    assert_array_equal(recording.values[:, 0], np.arange(9) % 7 + 0.5)


@pytest.mark.parametrize("line", ["ecg:{},resp:2", "ecg: {}\tresp: 2", "ecg:{} resp:2,ok"])
def test_plotter_lines_name_their_channels(read_text, caplog, line):
    text = "\n".join(["sp:2", *map(line.format, [5, 9, "!", 1]), "!", "resp:3"])
    recording = read_text(text, rate=10)
    assert recording.channels == (Channel("ecg"), Channel("resp"))
    nan = np.nan
    assert_array_equal(recording.values.T, [[5, 9, nan, 1, nan, nan], [2, 2, 2, 2, nan, 3]])
    assert caplog.messages == ["line 1 is not a whole row of the table; left out"]


def test_plotter_lines_take_their_rate_from_the_serial_monitor(read_text):
    recording = read_text("".join(f"09:00:01.{n}00 -> ecg:{n % 3}\n" for n in range(6)))
    assert (recording.rate, recording.values[:, 0].tolist()) == (10, [0, 1, 2] * 2)


def test_a_recording_cut_inside_its_last_number_loses_that_line(read_text, caplog):
    text = "# sample rate: 10 Hz\ntime (s),ecg\n0,500\n0.1,510\n0.2,529\n"
    assert read_text(text).values[:, 0].tolist() == [500, 510, 529]
    assert read_text(text[:-2]).values[:, 0].tolist() == [500, 510]
    assert len(caplog.messages) == 1
