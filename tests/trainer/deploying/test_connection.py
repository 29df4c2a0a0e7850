"""What the workstation makes of a bed's answers."""

import io
import json

import pytest

from phasewatch.deploying import agent, deploy
from phasewatch.deploying.connection import Connection
from phasewatch_edge import InputError, load_model


def answering(*messages, machine=62):
    lines = [
        agent.MARK + json.dumps(one | {"size": 1}).encode() + b"\nx\n"
        for one in ({"facts": {"machine": machine}}, *messages)
    ]
    return Connection("bed", io.BytesIO(), io.BytesIO(b"".join([b"Welcome\n", *lines])))


def test_a_bed_can_write_only_the_files_of_a_log(tmp_path):
    (folder := tmp_path / "fetched").mkdir()
    names = ["../out", f"{tmp_path}/out", "signal/../../out", "alarms.1.jsonl"]
    answering(*({"file": name} for name in names), {"done": 0}).fetch(folder)
    assert [one.name for one in tmp_path.rglob("*") if one.is_file()] == ["alarms.1.jsonl"]


def test_a_beds_words_cannot_drive_the_terminal(capsys):
    answering({"line": "a\x1b[2Jb"}, {"done": 0}).update(b"", {})
    assert "\x1b" not in (output := capsys.readouterr().out)
    assert output.startswith("a")


def test_another_processor_is_refused_by_name():
    with pytest.raises(InputError, match="aarch64, armv7 or x86_64"):
        deploy(answering(machine=243), load_model("ecg"), {})
