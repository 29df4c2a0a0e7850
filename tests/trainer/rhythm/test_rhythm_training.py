import lzma
from pathlib import Path

import pytest

import phasewatch
from phasewatch.rhythm import SHIPPED
from phasewatch.rhythm.atria.series import UNKNOWN, read_series
from phasewatch.rhythm.corpus import read_records
from phasewatch_edge import InputError, Monitor
from phasewatch_edge.engine.state.heart.atria import GIVEN_NORMAL, GIVEN_UNSURE, GIVEN_VENTRICULAR
from tests.signals import patient, raises

FEW = ["cudb/cu01", "cudb/cu05", "vfdb/426", "mitdb/100", "nsrdb/x16265", "challenge2015/f450s"]


@pytest.fixture
def few_records(data, tmp_path):
    for name in [*FEW, "afdb/04043.qrs", "nstdb/bw", "nstdb/em", "nstdb/ma"]:
        record = data(name)
        (tmp_path / record.parent.name).mkdir(exist_ok=True)
        for path in record.parent.glob(f"{record.stem}.*"):
            (tmp_path / record.parent.name / path.name).symlink_to(path)
    return tmp_path


def test_the_shipped_model_is_the_small_file_in_the_models_folder():
    assert SHIPPED.samefile(Path(__file__).parents[3] / "models" / "ecg.msgpack")
    assert SHIPPED.stat().st_size < 100_000


def test_the_shipped_model_scans_a_record_with_no_training(command, data):
    status, output, _ = command("scan", SHIPPED, data("challenge2015/f544s"))
    assert status == 0
    assert "vf" in output


def test_labels_are_read_from_each_kind_of_database(few_records):
    records = {record.path.name: record for record in read_records(few_records)}
    assert records["cu01"].vf == [pytest.approx((214.2, 508.9), abs=0.1)]
    assert (len(records["100"].beats), records["100"].vf) == (2273, [])
    assert (records["f450s"].alarm, records["f450s"].alarm_is_true) == ("vf", True)
    assert records["426"].vf


def test_a_model_from_a_few_records_finds_fibrillation_in_another(command, data, few_records):
    models = [few_records / "first.msgpack", few_records / "second.msgpack"]
    assert [command("train-rhythm", few_records, "-o", path)[0] for path in models] == [0, 0]
    assert models[0].read_bytes() == models[1].read_bytes()
    found = raises(phasewatch.scan(models[0], data("challenge2015/f544s")).alarms, "vf")
    assert 294 < found[-1] < 300
    assert 60 < raises(Monitor(models[0]).push(patient("af", 180, onset=60)), "af")[0] < 150


def test_vitaldbs_table_is_read_by_case_and_a_damaged_one_is_named(tmp_path):
    rows = ["7,1.0,N,N,False", "7,1.5,,N,False", "7,2.0,V,AFIB/AFL,False", "7,3.0,N,Noise,True"]
    table = "\n".join(["case,time_second,beat_type,rhythm_label,bad_signal_quality", *rows])
    (tmp_path / "vitaldb").mkdir()
    (tmp_path / "vitaldb/beats.csv.xz").write_bytes(lzma.compress(table.encode()))
    (series,) = read_series(tmp_path)
    assert (series.seconds.tolist(), series.af.tolist()) == ([1, 2, 3], [0, 1, UNKNOWN])
    assert series.kinds.tolist() == [GIVEN_NORMAL, GIVEN_VENTRICULAR, GIVEN_UNSURE]
    (tmp_path / "vitaldb/beats.csv.xz").write_text(table)
    with pytest.raises(InputError, match=r"beats\.csv\.xz"):
        read_series(tmp_path)


def test_a_folder_without_the_databases_is_refused_in_one_line(command, tmp_path):
    status, _, errors = command("train-rhythm", tmp_path, "-o", tmp_path / "model")
    assert (status, errors.count("\n")) == (2, 1)
    assert "cudb" in errors
