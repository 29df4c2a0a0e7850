"""Relearning in a running monitor: logged, kept over a restart, and barred by the link."""

import json
import subprocess

import pytest

from phasewatch_edge.events import Relearning
from phasewatch_edge.link.wire.messages import Layout
from tests import machines
from tests.edge.link.rig import Rig
from tests.machines import healthy, shifted
from tests.processes import PHASEWATCH, events_in


@pytest.fixture
def watch(tmp_path):
    machines.model().save(tmp_path / "model")

    def run(values, *options):
        lines = "".join(",".join(map(str, row)) + "\n" for row in values.tolist())
        command = [*PHASEWATCH, "run", tmp_path / "model", "-", "--once", "--json", *options]
        done = subprocess.run(command, input=lines, capture_output=True, text=True, check=True)
        return [(e["event"], e["state"]) for e in events_in(done.stdout)[:-1]], done.stderr

    return run


def test_what_was_learned_is_logged_and_survives_a_restart_only_with_the_log(watch, tmp_path):
    before, log = (tmp_path / "model").read_bytes(), ["--log", tmp_path / "log"]
    events, _ = watch(shifted(500, 1), "--relearn-after", "1min", *log)
    steps = [("relearn", "started"), ("alarm", "cleared"), ("relearn", "finished")]
    assert events == [("alarm", "raised"), *steps]
    records = map(json.loads, (tmp_path / "log/alarms.jsonl").read_text().splitlines()[1:])
    assert [(one["event"], one["state"]) for one in records] == events
    assert watch(shifted(300, 2), *log)[0] == []
    assert watch(shifted(300, 2))[0] == [("alarm", "raised")]
    assert (tmp_path / "model").read_bytes() == before


def test_a_damaged_file_of_learned_states_is_set_aside_and_the_watch_goes_on(watch, tmp_path):
    (tmp_path / "log").mkdir()
    (tmp_path / "log/learned.msgpack").write_bytes(b"\x93\x01")
    events, said = watch(shifted(100, 1), "--log", tmp_path / "log")
    assert events == [("alarm", "raised")]
    assert "set aside" in said
    assert (tmp_path / "log/learned.msgpack.unread").read_bytes() == b"\x93\x01"


def test_a_silent_link_cuts_relearning_short_and_forbids_another():
    bed = Rig(Layout(machines.CHANNELS, 1.0), machines.model())
    bed.send(shifted(100, 1))
    assert bed.runner.relearner.begin()
    bed.wait(5)
    assert [(e.state, e.cause) for e in bed.events if isinstance(e, Relearning)] == [
        ("started", "asked"),
        ("abandoned", "no_data"),
    ]
    assert bed.runner.relearner.refusal() == "no_data is on"


def test_reloading_the_same_model_keeps_what_was_learned():
    bed = Rig(Layout(machines.CHANNELS, 1.0), machines.model(), relearn_after=20)
    bed.send(healthy(50, 1), shifted(400, 2))
    bed.pipeline.set_model(machines.model())
    bed.events.clear()
    bed.send(shifted(300, 3))
    assert bed.events == []
