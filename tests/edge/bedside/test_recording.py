"""The rolling recording, from the samples that a bed takes to what `read` gives of its folder."""

import errno
import json
import os
import random
import shutil
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import phasewatch
from phasewatch_edge import Alarm, InputError, load_model
from phasewatch_edge.bedside import delivery
from phasewatch_edge.bedside.log import chunks, recording
from phasewatch_edge.channels import Channel
from phasewatch_edge.link.wire.messages import Gap, Layout
from tests import signals
from tests.bedside import attach
from tests.edge.link.rig import Rig
from tests.processes import events_in, wait_until

FIXTURES = Path(__file__).parents[2] / "fixtures"


@contextmanager
def monitor(folder, *options, layout=None):
    bed = Rig(layout, load_model("ecg"))
    attach(bed, "--log", folder, *options)
    try:
        yield bed
    finally:
        bed.close()


def play(bed, values, rate=250):
    for at in range(0, len(values), rate):
        bed.now += 1
        bed.send(values[at : at + rate])
        bed.turn()


def healthy(seconds, seed=1):
    """In steps, as a converter gives it."""
    return np.round(signals.ecg(seconds, onset=None, seed=seed) * 200) / 200


def kept(folder):
    return phasewatch.read(folder).values


def size_of(folder):
    return sum(map(os.path.getsize, chunks.files_in(folder)))


def test_a_converters_samples_and_gaps_come_back_exactly_and_scan_as_they_ran(tmp_path, command):
    values = signals.patient("vf", 100, onset=80, channels=signals.WITH_AUXILIARY).round(2)
    with monitor(tmp_path, layout=Layout(signals.WITH_AUXILIARY, 250.0)) as bed:
        play(bed, values[:5000])
        bed.send(Gap(100))
        play(bed, values[5100:])
    values[5000:5100] = np.nan
    found = phasewatch.read(tmp_path)
    assert (found.rate, found.channels) == (250, signals.WITH_AUXILIARY)
    np.testing.assert_array_equal(found.values, values)
    scanned = events_in(command("scan", "ecg", tmp_path, "--json")[1])[:-1]
    ran = [(one.condition, one.sample) for one in bed.events if isinstance(one, Alarm)]
    assert [(one["condition"], one["sample"]) for one in scanned] == ran
    assert ran[-1][0] == "vf"
    assert json.loads(command("inspect", tmp_path, "--json")[1])["samples"] == len(values)
    assert command("scan", "ecg", tmp_path, "--report", tmp_path / "scan.html")[0] == 0


@pytest.mark.parametrize("offset", [0.0, 1e6])
def test_a_day_of_values_that_do_not_pack_still_fits_and_keeps_16_bits(tmp_path, offset):
    values = offset + np.random.default_rng(1).normal(size=250 * 120)
    with monitor(tmp_path) as bed:
        play(bed, values)
    assert size_of(tmp_path) * 720 < recording.MOST_BYTES - 2 * recording.FILE_BYTES
    assert np.abs(kept(tmp_path)[:, 0] - values).max() < np.ptp(values) / 2**15


def test_it_writes_twice_a_minute_and_lets_the_oldest_go(tmp_path, monkeypatch):
    for name, value in {"MOST_BYTES": 100_000, "FILE_BYTES": 20_000}.items():
        monkeypatch.setattr(recording, name, value)
    monkeypatch.setattr(recording, "_LARGEST_CHUNK_BYTES", 12_000)
    values = healthy(900)
    with monitor(tmp_path) as bed:
        play(bed, values)
    found = kept(tmp_path)[:, 0]
    assert 40_000 < size_of(tmp_path) <= 100_000
    np.testing.assert_array_equal(found, values[-len(found) :])
    lengths = [
        one.samples for path in chunks.files_in(tmp_path) for one in chunks.read_chunks(path)
    ]
    assert min(lengths[:-1]) >= 30 * 250


def test_damage_anywhere_costs_only_its_own_chunk_and_moves_no_sample(tmp_path):
    values = healthy(155)
    with monitor(tmp_path) as bed:
        play(bed, values)
    (path,) = map(Path, chunks.files_in(tmp_path))
    whole, rng = path.read_bytes(), random.Random(1)
    for _ in range(20):
        at = rng.randrange(len(whole) // 4, len(whole) - 20)
        for damaged in (whole[:at], whole[:at] + rng.randbytes(9) + whole[at + 9 :]):
            path.write_bytes(damaged)
            found = kept(tmp_path)[:, 0]
            is_there = np.isfinite(found)
            np.testing.assert_array_equal(found[is_there], values[: len(found)][is_there])
            assert is_there.sum() >= (len(values) - 2 * 7750 if len(damaged) > at else 7500)


def test_after_a_power_cut_it_goes_on_and_the_time_off_is_a_gap(tmp_path):
    first, second = healthy(70), healthy(40, seed=2)
    with monitor(tmp_path) as bed:
        play(bed, first)
    (path,) = chunks.files_in(tmp_path)
    os.truncate(path, os.path.getsize(path) - 100)
    with monitor(tmp_path) as bed:
        bed.now += 100
        play(bed, second)
    found = kept(tmp_path)[:, 0]
    np.testing.assert_array_equal(found[:15_000], first[:15_000])
    np.testing.assert_array_equal(found[-len(second) :], second)
    assert 100 <= np.isnan(found).sum() / 250 <= 112


def test_a_full_disk_is_a_trouble_and_what_waited_is_written_later(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(delivery, "RETRY_SECONDS", 0.02)
    values = healthy(70)
    with monitor(tmp_path) as bed:
        with monkeypatch.context() as patch:
            patch.setattr(chunks.Chunk, "encode", full)
            play(bed, values)
            wait_until(lambda: "No space" in bed.state()["troubles"].get("recording", ""))
        wait_until(lambda: not bed.state()["troubles"])
    np.testing.assert_array_equal(kept(tmp_path)[:, 0], values)


def test_a_new_patient_starts_a_new_one_even_if_the_old_files_outlive_a_power_cut(tmp_path):
    log, values = tmp_path / "log", healthy(40, seed=2)
    with monitor(log) as bed:
        play(bed, healthy(40))
    shutil.copytree(log / "signal", tmp_path / "old")
    with monitor(log) as bed:
        bed.new_patient()
        play(bed, values)
    np.testing.assert_array_equal(kept(log)[:, 0], values)
    assert len(chunks.files_in(log)) == 1
    shutil.rmtree(log / "signal")
    shutil.copytree(tmp_path / "old", log / "signal")
    with pytest.raises(InputError, match="no recording of its present patient"):
        kept(log)
    with monitor(log):
        wait_until(lambda: not chunks.files_in(log))


@pytest.mark.parametrize(("rate", "warnings"), [(250, 0), (16_000, 1)])
def test_a_source_that_would_wear_out_a_card_is_warned_of_once(tmp_path, caplog, rate, warnings):
    with monitor(tmp_path, layout=Layout(signals.ECG, rate)) as bed:
        play(bed, np.random.default_rng(1).normal(size=5 * rate), rate)
    assert caplog.text.count("GB a day") == warnings


def test_it_can_be_turned_off(tmp_path, command):
    with monitor(tmp_path, "--no-recording") as bed:
        play(bed, healthy(40))
    status, _, errors = command("inspect", tmp_path)
    assert (status, "--no-recording" in errors, chunks.files_in(tmp_path)) == (2, True, [])


def test_another_board_with_its_own_rate_and_unit_joins_the_same_recording(tmp_path):
    with monitor(tmp_path) as bed:
        play(bed, healthy(20))
        bed.send(Layout((Channel("ECG", "uV"),), 500.0))
        play(bed, signals.ecg(20, onset=None, rate=500) * 1000, 500)
    found = phasewatch.read(tmp_path)
    assert (found.rate, found.samples) == (500, 20_000)
    assert np.std(found.values[:10_000]) == pytest.approx(np.std(found.values[10_000:]), rel=0.1)


def test_train_chooses_no_alarm_standby_or_gap_and_warns_of_one_that_is_asked_for(tmp_path, caplog):
    with monitor(tmp_path) as bed:
        play(bed, signals.patient("tachycardia", 100, onset=10))
        play(bed, healthy(130))
        bed.alarms.stand_by(10**9)
        play(bed, healthy(100, seed=2))
        bed.alarms.end_standby()
        play(bed, healthy(100, seed=3))
        bed.send(Gap(250 * 200))
        play(bed, healthy(20, seed=4))
    spans = phasewatch.train(tmp_path, preset="ecg").content["training"]["baselines"]
    assert spans
    assert all((105 < low < high < 230) or (330 < low < high <= 430) for low, high in spans)
    caplog.clear()
    phasewatch.train(tmp_path, preset="ecg", baseline=(30, 100))
    assert "alarm" in caplog.text


def test_a_log_with_no_calm_stretch_is_refused_as_a_baseline(tmp_path):
    with monitor(tmp_path) as bed:
        play(bed, signals.patient("tachycardia", 200, onset=10))
    with pytest.raises(InputError, match="no alarm or gap near"):
        phasewatch.train(tmp_path, preset="ecg")


def test_a_recording_of_version_1_opens_whole(tmp_path):
    (tmp_path / "signal").mkdir()
    shutil.copy(FIXTURES / "signal-v1.bin", tmp_path / "signal" / chunks.file_name(1, 0))
    found, ramp = phasewatch.read(tmp_path), np.arange(10_000.0)
    assert (found.rate, found.channels) == (250, (Channel("ECG", "mV"), Channel("V1", "mV")))
    np.testing.assert_array_equal(found.values[:, 0], np.where(ramp < 9000, ramp % 7, np.nan))
    np.testing.assert_allclose(found.values[:9000, 1], np.sin(ramp[:9000] ** 2), atol=1e-4)
    assert found.calm_ranges() == []  # It has `lead_off` from 10 s on.


@pytest.mark.parametrize(
    "fields",
    [{"samples": 10**9}, {"rate": 0}, {"start": float("inf")}, {"columns": []}, {"states": 3}],
)
def test_a_chunk_with_a_right_checksum_and_wrong_fields_is_passed_over(tmp_path, fields):
    first, second = chunks.read_chunks(FIXTURES / "signal-v1.bin")
    (tmp_path / "file").write_bytes(first._replace(**fields).encode() + second.encode())
    assert list(chunks.read_chunks(tmp_path / "file")) == [second]


def test_a_newer_version_is_refused_by_name(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(chunks, "VERSION", 2)
        with monitor(tmp_path) as bed:
            play(bed, healthy(5))
    with pytest.raises(InputError, match="newer phasewatch"):
        kept(tmp_path)


@pytest.mark.parametrize("name", ["alarms-v1.jsonl", "alarms-v1-restart.jsonl"])
def test_a_log_of_an_earlier_release_keeps_its_records_and_gains_one(tmp_path, name, command):
    shutil.copy(FIXTURES / name, tmp_path / "alarms.jsonl")
    assert "earlier release" in command("inspect", tmp_path)[2]
    with monitor(tmp_path) as bed:
        play(bed, healthy(5))
    assert (tmp_path / "alarms.jsonl").read_bytes().startswith((FIXTURES / name).read_bytes())
    np.testing.assert_array_equal(kept(tmp_path)[:, 0], healthy(5))
    assert command("report", tmp_path, "-o", tmp_path / "night.html")[0] == 0
