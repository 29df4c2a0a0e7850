import os
import subprocess
import sys
import zlib
from pathlib import Path

import msgpack
import pytest

from phasewatch_edge import InputError, Model, Monitor, load_model
from phasewatch_edge.commands import self_test
from phasewatch_edge.engine import model_file
from phasewatch_sim.patient import synthetic_patient
from tests import signals

FIXTURES = Path(__file__).parents[2] / "fixtures"


@pytest.fixture
def saved(tmp_path):
    signals.full_model().save(tmp_path / "model.msgpack")
    return tmp_path / "model.msgpack"


def test_a_saved_model_gives_the_same_alarms(saved):
    assert Monitor(saved).push(signals.ecg()) == Monitor(signals.full_model()).push(signals.ecg())
    assert os.listdir(saved.parent) == [saved.name]


@pytest.mark.parametrize("stored", [None, "v4-sensors", "v4-eeg", "v5"])
def test_mutants_with_repaired_checksums_never_crash_hang_or_leave_their_arrays(saved, stored):
    if stored:
        saved.write_bytes((FIXTURES / f"model-{stored}.msgpack").read_bytes())
    done = subprocess.run(
        [sys.executable, Path(__file__).with_name("mutate_models.py"), saved, "1200"],
        env=os.environ | {"PHASEWATCH_CHECK_BOUNDS": "1"},
        capture_output=True,
        text=True,
        timeout=280,
    )
    assert done.returncode == 0, done.stderr
    assert 100 < int(done.stdout) < 1100


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: data[: len(data) // 2], "cut short"),
        (lambda data: data[:-9] + bytes([data[-9] ^ 1]) + data[-8:], "checksum"),
        (lambda data: b"", "not a phasewatch model"),
        (lambda data: b"time,ecg\n0,1\n", "not a phasewatch model"),
        (lambda data: b"\x91" * 100_000, "not a phasewatch model"),
        (lambda data: b"\xdd\xff\xff\xff\xff", "not a phasewatch model"),
        (lambda data: msgpack.packb(msgpack.unpackb(data) | {"version": 99}), "newer.*upgrade"),
        (
            lambda data: msgpack.packb(
                msgpack.unpackb(data) | {"body": b"\xc1", "crc32": zlib.crc32(b"\xc1")}
            ),
            "not a valid model",
        ),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(saved, damage, message):
    saved.write_bytes(damage(saved.read_bytes()))
    with pytest.raises(InputError, match=message):
        load_model(saved)


def test_a_field_that_this_release_would_ignore_is_refused(saved):
    with pytest.raises(InputError, match=r"'pacemaker'.*not a field"):
        Model(model_file.read(saved) | {"pacemaker": {}})


def test_a_failed_write_keeps_the_old_model(saved, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        signals.ecg_model(thresholds="paper").save(saved)
    assert saved.read_bytes() == before
    assert os.listdir(saved.parent) == [saved.name]


@pytest.mark.parametrize("version", [1, 2, 3, 4, "4-sensors", "4-eeg", 5, 6])
def test_a_model_of_each_version_opens_and_gives_the_alarms_it_always_gave(version):
    model = load_model(FIXTURES / f"model-v{version}.msgpack")
    stored = msgpack.unpackb((FIXTURES / f"model-v{version}-outcome.msgpack").read_bytes())
    wanted = {"vf", "changed"} if model.signal.has_rhythm else {"changed"}
    assert wanted <= {alarm[0] for alarm in stored["expected"]["alarms"]}
    assert "passed" in self_test.check(model, stored)


@pytest.mark.parametrize("version", [1, 4, 6])
def test_only_a_model_from_version_6_on_raises_af(version):
    alarms = Monitor(FIXTURES / f"model-v{version}.msgpack").push(
        signals.patient("af", 90, onset=20)
    )
    assert bool(signals.raises(alarms, "af")) == (version == 6)


@pytest.mark.parametrize("rhythm", ["asystole", "vt", "bradycardia", "tachycardia"])
def test_a_model_of_version_1_gains_every_rhythm_alarm_and_keeps_them_when_saved(rhythm, tmp_path):
    load_model(FIXTURES / "model-v1.msgpack").save(tmp_path / "again")
    values = synthetic_patient(seconds=50, rhythm=rhythm, onset=20)
    assert 20 < signals.raises(Monitor(tmp_path / "again").push(values), rhythm)[0] < 35
