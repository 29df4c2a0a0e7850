import csv
from html.parser import HTMLParser

import edfio
import numpy as np
import pytest
import wfdb

import phasewatch
from phasewatch.reports.excerpt import Envelope
from phasewatch.reports.scan import Findings, write_scan_report
from phasewatch.scanning.episodes import Span
from phasewatch.scanning.scores import scored_blocks
from phasewatch_edge import Alarm
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.engine.state.change import NAMES
from tests import signals, vibration
from tests.processes import events_in


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("href", "src")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def patient(tmp_path):
    def write(name="ECG", onset=signals.ONSET):
        with open(tmp_path / "p.csv", "w", newline="") as stream:
            rows = enumerate(signals.ecg(onset=onset).round(4))
            csv.writer(stream).writerows([("time", name), *((i / 250, v) for i, v in rows)])
        return tmp_path / "p.csv"

    return write


@pytest.fixture
def model(tmp_path):
    signals.ecg_model().save(tmp_path / "m")
    return tmp_path / "m"


@pytest.mark.parametrize("name", ["<script>", "=1+1", "$^^$"])
def test_a_channels_name_stays_text_in_both_pages_and_the_csv(command, patient, tmp_path, name):
    path, model = patient(name), tmp_path / "m"
    options = ["--preset", "ecg", "--baseline", "0:60", "--detectors", ",".join(NAMES)]
    assert command("train", path, *options, "-o", model, "--report", tmp_path / "t.html")[0] == 0
    outputs = ["--report", tmp_path / "s.html", "--export", tmp_path / "a.csv"]
    assert command("scan", model, path, *outputs)[0] == 0
    for page in (Page(tmp_path / "t.html"), Page(tmp_path / "s.html")):
        assert name in page.text
        assert "script" not in page.tags
        assert page.links
        assert all(link.startswith(("#", "data:")) for link in page.links)
    assert Page(tmp_path / "t.html").tags.count("img") == len(NAMES) + 3
    cells = {
        row["channels"] for row in csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    }
    assert cells == {"'=1+1" if name == "=1+1" else name}


def test_the_page_has_a_close_up_of_each_alarm_and_the_labels(command, patient, model, tmp_path):
    (tmp_path / "p.labels.csv").write_text("start,end,label\n80,100,VF\n")
    out = command("scan", model, patient(), "--json", "--report", tmp_path / "s.html")[1]
    page = Page(tmp_path / "s.html")
    assert page.tags.count("h3") == sum(e.get("state") == "raised" for e in events_in(out)) > 0
    for words in ("after the label “VF” began", "attractor score", "vf score", "the baseline."):
        assert words in page.text


def test_thinning_loses_no_spike_however_the_blocks_fall():
    values = np.zeros(1_000_003)
    values[[0, 77_777, -1]], values[500_000:510_000] = (5, -3, 2), np.nan
    envelope = Envelope(0, len(values), 1000)
    for samples in np.array_split(np.arange(len(values)), 37):
        envelope.add(samples, values[samples])
    assert (envelope.highs[0], envelope.lows[77], envelope.highs[-1]) == (5, -3, 2)
    assert np.isnan(envelope.lows).sum() == 9


def test_a_page_of_hundreds_of_alarms_stays_a_few_megabytes(tmp_path):
    model, values = signals.ecg_model(), signals.ecg(2400, onset=None)[:, None]
    starts = range(0, len(values), 1000)
    spans = [Span(Alarm("raised", "changed", at, at / 250), at + 1, True) for at in starts]
    found = Findings(signals.as_recording(values), 0, spans, [])
    write_scan_report(
        tmp_path / "s.html", model, found, scored_blocks(lambda: Runner(model), [values])
    )
    assert Page(tmp_path / "s.html").tags.count("h3") == 600
    assert (tmp_path / "s.html").stat().st_size < 4e6


def test_each_export_opens_in_its_fields_reader(command, patient, model, tmp_path):
    exports = [
        word for name in ("a.csv", "a.edf", "p.pw") for word in ("--export", tmp_path / name)
    ]
    events = events_in(command("scan", model, patient(), "--json", *exports)[1])
    raised = [(e["condition"], e["sample"]) for e in events if e.get("state") == "raised"]
    rows = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    assert [(row["condition"], int(row["start_sample"])) for row in rows] == raised
    notes = edfio.read_edf(tmp_path / "a.edf").annotations
    assert [(note.text, round(note.onset * 250)) for note in notes] == raised
    marks = wfdb.rdann(str(tmp_path / "p"), "pw")
    assert (marks.fs, marks.sample[marks.symbol.index("[")]) == (250, dict(raised)["vf"])
    assert command("scan", model, patient(onset=None), *exports)[0] == 0
    assert "[" not in wfdb.rdann(str(tmp_path / "p"), "pw").symbol


@pytest.mark.parametrize("flag", ["--export", "--report"])
def test_an_output_never_replaces_the_recording(command, patient, model, flag):
    path = patient()
    before = path.read_bytes()
    status, out, err = command("scan", model, path, flag, path)
    assert (status, out, err.count("\n"), path.read_bytes()) == (2, "", 1, before)


def test_scores_come_as_arrays_and_pass_one_where_the_alarm_is_raised():
    result = phasewatch.scan(signals.ecg_model(), signals.as_recording(signals.ecg()), scores=True)
    firsts = {name: s.samples[np.argmax(s.values > 1)] for name, s in result.scores.items()}
    raised = {alarm.condition: alarm.sample for alarm in reversed(result.alarms)}
    assert firsts == {
        "attractor": raised["changed"],
        "changed": raised["changed"],
        "vf": raised["vf"],
    }


def test_a_vibrations_page_draws_spectra_and_page_and_csv_give_severities(command, tmp_path):
    vibration.model().save(tmp_path / "m")
    parts = vibration.healthy(1, seed=3), vibration.whining(4), 20 * vibration.whining(1)
    np.save(tmp_path / "v.npy", np.concatenate(parts))
    outputs = ["--report", tmp_path / "s.html", "--export", tmp_path / "a.csv"]
    command("scan", tmp_path / "m", tmp_path / "v.npy", "--rate", vibration.RATE, *outputs)
    words = Page(tmp_path / "s.html").text
    assert words.count("The spectrum of ch0") == 3
    for wanted in ("near 2000 Hz", "gave way to a further change", "Its severity began at"):
        assert wanted in words
    first, second = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    assert (
        1 < float(first["severity"]) < float(first["peak_severity"]) < float(second["severity"]) / 2
    )
