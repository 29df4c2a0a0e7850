import edfio
import numpy as np
import pytest
import wfdb

from phasewatch.evaluation.labels import Label, read_labels
from phasewatch_edge import InputError


def events(path, **options):
    return [(one.start, one.end) for one in read_labels(path, 100, **options) if one.is_event]


def annotated(folder, marks, extension="atr"):
    times, symbols, notes = map(list, zip(*marks, strict=True))
    (folder / "r.hea").touch()
    wfdb.wrann(
        "r", extension, np.array(times) * 10, symbols, aux_note=notes, fs=10, write_dir=folder
    )
    return folder / "r"


def tabled(folder, text, encoding="utf-8"):
    (folder / "r.labels.csv").write_text(text, encoding)
    return folder / "r.csv"


def test_a_rhythm_continues_through_noise_and_an_open_one_lasts_to_the_end(tmp_path):
    notes = {1: "(N", 10: "(VFIB\0", 15: "(NOISE", 20: "(VT", 30: "(N", 90: "(VFL"}
    record = annotated(tmp_path, [(time, "+", note) for time, note in notes.items()])
    assert events(record) == [(10, 20), (90, 100)]
    assert events(record, events=["vt"]) == [(20, 30)]


def test_brackets_are_fibrillation_and_end_its_rhythm_note(tmp_path):
    record = annotated(tmp_path, [(10, "+", "(VF"), (11, "[", ""), (20, "]", "")], "ref")
    assert events(record, annotators=["atr", "ref"]) == [(10, 20), (11, 20)]
    assert read_labels(record, 100) is None
    with pytest.raises(InputError, match="--annotator"):
        read_labels(record, 100, annotators=["qrs"])


def test_edf_events_have_a_duration_or_a_pair_of_marks(tmp_path):
    notes = [
        *((5, 10, "Eyes closed"), (20, 5, "Seizure"), (30, 5, "non-seizure")),
        *((50, None, "Seizure onset"), (60, None, "Seizure end")),
    ]
    signal = edfio.EdfSignal(np.arange(100.0), 1)
    edfio.Edf([signal], annotations=[edfio.EdfAnnotation(*n) for n in notes]).write(
        tmp_path / "r.edf"
    )
    assert events(tmp_path / "r.edf") == [(20, 25), (50, 60)]
    assert events(tmp_path / "r.edf", events=["eyes closed"]) == [(5, 15)]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("start,end\n10.5,70\n", "utf-8-sig"),
        ("10.5 70\n", "utf-8"),
        ("Événements\n\nStart [s];Stop [s];Label\n10,5;70;crise\n;;\n", "cp1252"),
        ("onset\tduration\teventType\n0\t10.5\tbckg\n10.5\t59.5\tsz\n", "utf-16"),
        ("start_ms,end_ms\n10500,70000\n", "utf-8"),
        ("start,end\n[ms],[ms]\n10500,70000\n", "utf-8"),
        ("From,To\n0:10.5,0:01:10\n", "utf-8"),
        ("record,start,end\nother,1,2\nC:\\data\\R.edf,10.5,70\n", "utf-8"),
    ],
)
def test_a_table_is_read_however_it_was_saved(tmp_path, text, encoding):
    assert events(tabled(tmp_path, text, encoding)) == [(10.5, 70)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("start,end\n20,10\n", "line 2: an interval"),
        ("start,end\nsoon,10\n", "line 2: 'soon'"),
        ("start,end\n10,5,20,5\n", "more cells"),
        ("start,end\n2500,5000\n", "after the recording"),
        ("start_sample,end_sample\n1,2\n", "count samples"),
        ("a,b\n1,2\n", "start,end,label"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        events(tabled(tmp_path, text))


def test_published_annotations_give_the_known_onset(data):
    first = read_labels(data("cudb/cu01"), 508.9)[0]
    assert (first.kind, round(first.start)) == ("vf", 214)


def test_fast_and_slow_rhythms_are_known_by_their_names(tmp_path):
    notes = ["(VT", "(SBR", "(SVTA", "(Supraventricular tachycardia", "(Ventricular_Tachycardia"]
    record = annotated(tmp_path, [(at, "+", note) for at, note in enumerate([*notes, "(B"], 1)])
    kinds = [label.kind for label in read_labels(record, 100)]
    assert kinds == ["vt", "bradycardia", "tachycardia", "tachycardia", "vt", None]


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *((name, "af") for name in ("AFIB", "af", "AFib", "A-fib", "Atrial fibrillation")),
        *(("AFL", "flutter"), ("atrial_flutter", "flutter"), ("non-AF", None), ("VFL", "vf")),
    ],
)
def test_atrial_rhythms_are_known_in_their_usual_spellings(name, kind):
    assert Label(0, 1, name).kind == kind
