import io
import json
import os
import pty
import random
import resource
import shlex
import shutil
import signal
import subprocess
import sys
import time
import wave
from array import array
from pathlib import Path

import numpy as np
import pytest

import phasewatch
from phasewatch_edge import Alarm, InputError
from phasewatch_edge.bedside import hook
from phasewatch_edge.bedside.hook import Hook
from phasewatch_edge.bedside.log import clips
from phasewatch_edge.bedside.log import file as log_file
from phasewatch_edge.bedside.sound.speaker import Speaker
from phasewatch_edge.bedside.sound.tones import burst_as_wav
from phasewatch_edge.bedside.status_line import status_text
from tests import signals
from tests.bedside import attach, new_bed
from tests.processes import PHASEWATCH, as_text, events_in, running, wait_until
from tests.streams import wire
from tests.web import announced_url, stalled_clients, state_at

VF = Alarm("raised", "vf", 5, 0.02, channels=("$(reboot); `x`",))


@pytest.fixture
def bed():
    bed = new_bed(signals.ecg_model())
    yield bed
    bed.close()


@pytest.fixture
def run(tmp_path):
    signals.ecg_model().save(tmp_path / "model")
    return [*PHASEWATCH, "run", tmp_path / "model", "-", "--once", "--log", tmp_path / "log"]


def logged(folder):
    return events_in((folder / "alarms.jsonl").read_text())


def reopened(folder):
    file = log_file.LogFile(folder)
    file.close()
    return file


def python(code, *arguments):
    return shlex.join([sys.executable, "-c", code, *map(str, arguments)])


def test_each_alarm_is_logged_with_a_clip_that_holds_its_very_samples(run, tmp_path):
    values = signals.ecg()
    done = subprocess.run([*run, "--json"], input=as_text(values), capture_output=True)
    records = [one for one in logged(tmp_path / "log") if one["event"] == "alarm"]
    assert [r["sample"] for r in records] == [e["sample"] for e in events_in(done.stdout)[:-1]]
    vf = next(record for record in records if record["condition"] == "vf")
    clip = phasewatch.read(tmp_path / "log" / vf["clip"])
    assert (clip.rate, vf["clip_start"]) == (250, vf["sample"] - 7500)
    np.testing.assert_allclose(clip.values[:, 0], values[vf["clip_start"] :][:10_000], rtol=1e-12)
    assert "vf" in [alarm.condition for alarm in phasewatch.scan(tmp_path / "model", clip).alarms]


def test_after_kill_9_the_log_parses_holds_all_announced_and_restores_the_latch(run, tmp_path):
    (tmp_path / "in").write_bytes(as_text(np.tile(signals.ecg(20, onset=12), 150)))
    rng = random.Random(0)
    for _ in range(6):
        shutil.rmtree(tmp_path / "log", ignore_errors=True)
        with (
            open(tmp_path / "in") as source,
            running(*run, "--json", stdin=source, stdout=subprocess.PIPE) as monitor,
        ):
            said = b"".join(monitor.stdout.readline() for _ in range(rng.randint(3, 40)))
            time.sleep(rng.random() / 20)
            monitor.kill()
            said += monitor.stdout.read()
        announced = [(e["condition"], e["sample"]) for e in events_in(said) if "condition" in e]
        kept = [(r["condition"], r["sample"]) for r in logged(tmp_path / "log") if "condition" in r]
        assert kept[: len(announced)] == announced != []
    with running(*run, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as monitor:
        assert b"vf at" in monitor.stderr.readline()

        def acknowledged():
            monitor.send_signal(signal.SIGUSR1)
            return logged(tmp_path / "log")[-1].get("latched") == []

        wait_until(acknowledged)
    assert reopened(tmp_path / "log").latched == []


def test_stalled_clients_a_hanging_hook_and_a_full_disk_change_no_alarm(run):
    text = as_text(signals.ecg())
    calm = subprocess.run([*run[:-2], "--json"], input=text, capture_output=True)
    with (
        running(
            *[*run, "--json", "--on-alarm", "sleep 600", "--player", "sleep 600", "--web", "0"],
            **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE),
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
        ) as troubled,
        stalled_clients(url := announced_url(troubled), 9),
    ):
        assert "cannot write" in state_at(url)["troubles"]["alarm log"]
        output, _ = troubled.communicate(text)
    assert (troubled.returncode, output) == (0, calm.stdout)
    assert b'"vf"' in output


def test_what_a_full_disk_refused_is_written_when_there_is_room(bed, tmp_path):
    (tmp_path / "alarms.jsonl").symlink_to("/dev/full")
    attach(bed, "--log", tmp_path)
    bed.take_event(VF)
    wait_until(lambda: "No space" in bed.state()["troubles"].get("alarm log", ""))
    (tmp_path / "alarms.jsonl").unlink()
    wait_until(lambda: bed.turn() or not bed.state()["troubles"])
    assert logged(tmp_path)[1]["condition"] == "vf"


def test_the_log_is_bounded_and_keeps_the_latch_through_rotation(bed, tmp_path, monkeypatch):
    monkeypatch.setattr(log_file, "MOST_BYTES", 2000)
    attach(bed, "--log", tmp_path)
    bed.take_event(VF)
    for _ in range(300):
        bed.alarms.pause()
    with pytest.raises(InputError, match="another monitor"):
        log_file.LogFile(tmp_path)
    bed.close()
    bed.outputs.clear()
    assert len(list(tmp_path.glob("alarms*"))) == 5
    again = reopened(tmp_path)
    assert ([one["condition"] for one in again.latched], again.last_id) == (["vf"], 301)
    assert [one["id"] for one in again.on] == [1]


def test_an_arrest_that_a_log_of_an_earlier_release_does_not_end_is_on(tmp_path):
    stored = (Path(__file__).parents[2] / "fixtures/alarms-v1.jsonl").read_text()
    (tmp_path / "alarms.jsonl").write_text("".join(stored.splitlines(keepends=True)[:-1]))
    assert [one["condition"] for one in reopened(tmp_path).on] == ["vf"]


def test_a_log_of_version_1_opens_and_a_torn_line_is_mended(tmp_path):
    stored = (Path(__file__).parents[2] / "fixtures/alarms-v1.jsonl").read_text()
    (tmp_path / "alarms.jsonl").write_text(stored + '{"event": "ala\0\0')
    file = log_file.LogFile(tmp_path)
    assert [alarm["condition"] for alarm in file.latched] == ["vf"]
    assert file.on == []
    file.append({"event": "paused", "id": 9}, file.latched)
    assert logged(tmp_path) == [*events_in(stored), {"event": "paused", "id": 9}]


@pytest.mark.parametrize("condition", ["vf", "bradycardia"])
def test_clips_are_bounded_and_those_of_high_alarms_go_last(condition, bed, tmp_path, monkeypatch):
    monkeypatch.setattr(clips, "MOST_CLIPS", 3)
    bed.outputs.append(clips.Clips(bed, tmp_path))
    bed.take_samples(array("d", range(3000)))
    flickering = [Alarm(state, "changed", 9, 0.0) for state in ("raised", "cleared") * 5]
    for alarm in [Alarm("raised", condition, 5, 0.02), *flickering]:
        bed.take_event(alarm)
    bed.outputs.pop().close()
    assert sorted(os.listdir(tmp_path / "clips")) == [
        f"00000001-{condition}.csv",
        "00000008-changed.csv",
        "00000010-changed.csv",
    ]


def test_clips_of_af_go_before_those_of_a_medium_alarm(bed, tmp_path, monkeypatch):
    monkeypatch.setattr(clips, "MOST_CLIPS", 2)
    bed.outputs.append(clips.Clips(bed, tmp_path))
    bed.take_samples(array("d", range(3000)))
    bed.take_event(Alarm("raised", "tachycardia", 5, 0.02))
    for state in ("raised", "cleared") * 2:
        bed.take_event(Alarm(state, "af", 9, 0.0))
    bed.outputs.pop().close()
    assert sorted(os.listdir(tmp_path / "clips")) == ["00000001-tachycardia.csv", "00000004-af.csv"]


def test_a_slow_hook_for_the_end_of_af_does_not_hold_up_the_arrest(bed, tmp_path, monkeypatch):
    monkeypatch.setattr(hook, "_TURN_SECONDS", 60)
    bed.take_event(Alarm("raised", "af", 0, 0.0))
    script = 'until [ -e "$0/vf" ]; do touch "$0/$PHASEWATCH_CONDITION"; sleep 0.05; done'
    bed.outputs.append(Hook(bed, shlex.join(["sh", "-c", script, str(tmp_path)])))
    bed.take_event(Alarm("cleared", "af", 5, 0.02))
    bed.take_event(VF)
    try:
        assert wait_until((tmp_path / "vf").exists, 5)
    finally:
        (tmp_path / "vf").touch()


def test_the_status_line_says_starting_through_af(bed):
    bed.take_event(Alarm("raised", "af", 0, 0.0))
    assert status_text(bed.state()).startswith("starting, and ALARM af |")


def test_a_hook_gets_the_event_as_data(bed, tmp_path):
    code = "import os, sys; sys.stdout = open(sys.argv[1], 'a');"
    code += "print(os.environ['PHASEWATCH_PRIORITY'], input())"
    bed.outputs.append(Hook(bed, python(code, tmp_path / "a b; c")))
    bed.take_event(VF)
    bed.outputs.pop().close()
    priority, _, event = (tmp_path / "a b; c").read_text().partition(" ")
    assert (priority, json.loads(event)["channels"]) == ("high", list(VF.channels))


def test_a_hook_gets_the_severity(bed, tmp_path):
    code = "import os, sys; open(sys.argv[1], 'w').write(os.environ['PHASEWATCH_SEVERITY'])"
    bed.outputs.append(Hook(bed, python(code, tmp_path / "hook")))
    bed.take_event(Alarm("raised", "changed", 0, 0.0, severity=2.5))
    bed.outputs.pop().close()
    assert (tmp_path / "hook").read_text() == "2.5"


def test_a_hook_that_fails_is_reported_and_one_that_is_absent_is_refused(bed):
    bed.outputs.append(Hook(bed, "false"))
    bed.take_event(VF)
    assert "status 1" in wait_until(lambda: bed.state()["troubles"])["--on-alarm"]
    with pytest.raises(InputError, match="no program"):
        Hook(bed, "no-such-pager now")


def test_a_hook_that_cannot_be_given_its_event_is_reported(bed):
    bed.outputs.append(Hook(bed, "true"))
    bed.take_event(Alarm("raised", "changed", 0, 0.0, cause="no\0variable holds this"))
    assert "cannot run" in wait_until(lambda: bed.state()["troubles"], 10)["--on-alarm"]


def test_the_speaker_follows_the_most_urgent_alarm(bed, tmp_path):
    played = tmp_path / "played"
    code = "import sys; print(len(sys.stdin.buffer.read()), file=open(sys.argv[1], 'a'))"
    bed.outputs.append(Speaker(bed, python(code, played)))
    for alarm in (Alarm("raised", "changed", 0, 0.0), VF):
        bed.take_event(alarm)
        size = str(len(burst_as_wav(alarm.priority)))
        wait_until(lambda size=size: played.exists() and size in played.read_text())
    assert not bed.state()["troubles"]


@pytest.mark.parametrize(("priority", "pulses"), [("high", 10), ("medium", 3), ("low", 2)])
def test_each_priority_has_its_number_of_pulses(priority, pulses):
    with wave.open(io.BytesIO(burst_as_wav(priority))) as sound:
        loud = np.flatnonzero(np.frombuffer(sound.readframes(10**6), "<i2"))
    assert 1 + (np.diff(loud) > 400).sum() == pulses


def test_a_terminal_gets_a_live_status_line(run):
    master, slave = pty.openpty()
    streams = {"stdin": subprocess.PIPE, "stdout": slave, "env": os.environ | {"TERM": "xterm"}}
    with running(*run, **streams) as monitor:
        monitor.stdin.write(as_text(signals.ecg(10, onset=None)))
        monitor.stdin.flush()
        seen = b""
        while b"2500 samples" not in seen:
            seen += os.read(master, 999)
    assert b" bpm | changed " in seen


def test_a_takeover_reaches_the_console_the_log_and_the_hook_and_never_reads_as_an_end(tmp_path):
    code = "import os, sys; sys.stdout = open(sys.argv[1], 'a');"
    code += "print(*(os.environ['PHASEWATCH_' + n] for n in ('STATE', 'CONDITION', 'REPLACED_BY')))"
    command = [*PHASEWATCH, "run", "ecg", "-", "--once", "--log", tmp_path / "log"]
    done = subprocess.run(
        [*command, "--on-alarm", python(code, tmp_path / "hook")],
        input=as_text(signals.worsening()[:, 0]),
        capture_output=True,
    )
    assert b"ALARM    tachycardia: the heart rate is over" in done.stdout
    assert b"tachycardia gives way to " in done.stdout
    assert b"cleared" not in done.stdout
    *_, gave_way, last = map(str.split, (tmp_path / "hook").read_text().splitlines())
    assert (gave_way[::2], last) == (["cleared", "vf"], ["raised", "vf"])
    assert all(r["replaced_by"] for r in logged(tmp_path / "log") if r.get("state") == "cleared")
    assert [alarm["condition"] for alarm in reopened(tmp_path / "log").latched] == ["vf"]


def test_a_clip_holds_the_auxiliary_channels_and_a_slow_heart_is_latched_across_a_restart(tmp_path):
    values = signals.patient("bradycardia", channels=signals.WITH_AUXILIARY)
    data = wire(values, channels=signals.WITH_AUXILIARY)
    command = [*PHASEWATCH, "run", "ecg", "-", "--once", "--log", tmp_path]
    subprocess.run(command, input=data, capture_output=True, check=True)
    (latched,) = reopened(tmp_path).latched
    clip = phasewatch.read(tmp_path / "clips" / clips.clip_name(latched))
    assert (latched["condition"], clip.channels) == ("bradycardia", signals.WITH_AUXILIARY)
    np.testing.assert_allclose(clip.values, values[: clip.samples], rtol=1e-12)
