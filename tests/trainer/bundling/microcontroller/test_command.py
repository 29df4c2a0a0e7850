import re
from pathlib import Path

import pytest

from phasewatch.bundling import microcontroller
from tests import machines


def test_it_needs_no_toolchain_and_says_what_the_ready_model_takes(command, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    status, output, _ = command("bundle", "ecg", "--target", "cortex-m4", "-o", tmp_path)
    flash, ram = map(int, re.search(r"(\d+) KB of flash, and (\d+) KB of RAM", output).groups())
    assert status == 0
    assert 80 < flash <= 200  # The weights alone take 80.
    assert 10 < ram <= 48
    assert f"{flash} KB of flash and {ram} KB of RAM" in (tmp_path / "README.txt").read_text()
    assert "precompiled=true" in (tmp_path / "library.properties").read_text()


def test_a_new_library_replaces_one_for_another_chip_and_keeps_other_files(command, tmp_path):
    assert command("bundle", "ecg", "--target", "cortex-m7", "-o", tmp_path)[0] == 0
    (tmp_path / "examples/mine").mkdir()
    mine = [tmp_path / name for name in ("notes.txt", "examples/mine/main.c", "examples/uart/my.c")]
    for path in mine:
        path.write_text("mine")
    assert command("bundle", "ecg", "--target", "cortex-m4", "-o", tmp_path)[0] == 0
    archives = [path.relative_to(tmp_path) for path in tmp_path.rglob("*.a")]
    assert archives == [Path("cortex-m4/libphasewatch.a")]
    assert [path.read_text() for path in mine] == ["mine"] * 3


def test_a_folder_of_other_files_is_left_alone(command, tmp_path):
    (tmp_path / "README.txt").write_text("mine")
    status, _, errors = command("bundle", "ecg", "--target", "cortex-m4", "-o", tmp_path)
    assert status == 2
    assert "is not a bundle" in errors
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("cortex-m4 --mqtt", "no ward feed"),
        ("cortex-m4 --rate 5", "at least 60 Hz"),
        ("cortex-m4 --rate nan", "rate"),
        ("cortex-m0", "invalid choice"),
        ("aarch64 --rate 360", "only for a microcontroller"),
        ("aarch64 --no-af", "only for a microcontroller"),
        ("aarch64 --heart-rate 50:120", "only for a microcontroller"),
    ],
)
def test_an_option_that_cannot_be_kept_is_refused(options, reason, command, tmp_path):
    status, _, errors = command(
        "bundle", "ecg", "-o", tmp_path / "out", "--target", *options.split()
    )
    assert status == 2
    assert reason in errors
    assert not (tmp_path / "out").exists()


def test_a_model_too_large_for_any_chip_is_refused(command, tmp_path, monkeypatch):
    monkeypatch.setattr(microcontroller, "_MOST_BYTES", 1000)
    machines.model().save(tmp_path / "m")
    status, _, errors = command(
        "bundle", tmp_path / "m", "--target", "cortex-m4", "-o", tmp_path / "o"
    )
    assert status == 2
    assert "fewer channels" in errors
