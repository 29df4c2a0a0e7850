import os
import shutil
import subprocess
import sys
from pathlib import Path

import msgpack
import numpy as np
import pytest
from elftools.elf.elffile import ELFFile

import phasewatch
import phasewatch_edge
from phasewatch import bundling
from phasewatch.bundling import write_bundle
from phasewatch_edge.engine.loader import ENTRY_POINT
from phasewatch_edge.engine.state.change import NAMES
from tests import signals
from tests.processes import PHASEWATCH, as_text, events_in, running, wait_until

# Without site packages, this Python has no msgpack, pyserial or NumPy.
STOCK_PYTHON = [sys.executable, "-S", "-E"]
ARM = {
    "aarch64": ("arm64", "qemu-aarch64", "cortex-a53"),
    "armv7": ("armhf", "qemu-arm", "cortex-a7"),
}


@pytest.fixture
def python_on(program):
    def command(target):
        if target == "x86_64":
            return STOCK_PYTHON
        architecture, emulator, cpu = ARM[target]
        roots = os.environ.get("PHASEWATCH_ARM_ROOTS", Path.home() / ".cache/phasewatch-arm")
        root = Path(roots, architecture)
        if not root.exists():
            (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("run .ci/arm-roots")
        emulate = [program(emulator), "-cpu", cpu, "-L", root]
        return ["env", f"PYTHONHOME={root}/usr", *emulate, root / "usr/bin/python3"]

    return command


@pytest.fixture
def bundle(tmp_path):
    write_bundle(signals.ecg_model(), "x86_64", tmp_path / "bundle")
    return tmp_path / "bundle"


def launch(*command, **options):
    return subprocess.run(command, capture_output=True, timeout=200, **options)


def files_in(folder):
    files = filter(Path.is_file, folder.rglob("*"))
    return {path.relative_to(folder): path.read_bytes() for path in files}


@pytest.mark.parametrize("target", ["x86_64", *ARM])
def test_a_bundle_reads_cu01_from_a_pty_and_gives_the_workstations_alarms(
    target, python_on, data, command, tmp_path
):
    record, model, folder = data("cudb/cu01"), tmp_path / "m.msgpack", tmp_path / "bundle"
    phasewatch.train(record, preset="ecg", baseline=(0, 107), detectors=NAMES).save(model)
    assert command("bundle", model, "--target", target, "-o", folder)[0] == 0
    assert sum(path.stat().st_size for path in folder.rglob("*")) < 2_000_000
    expected = events_in(command("scan", model, record, "--json")[1])
    assert {"vf", "changed"} <= {event.get("condition") for event in expected}
    with running(*PHASEWATCH, "replay", record, "--link", tmp_path / "port", "--speed", "max"):
        wait_until((tmp_path / "port").exists)
        done = launch(*python_on(target), folder, tmp_path / "port", "--json", "--once")
    assert events_in(done.stdout) == expected, done.stderr


@pytest.mark.parametrize("target", ["x86_64", *ARM])
def test_the_self_test_passes_with_every_detector(target, python_on, tmp_path):
    write_bundle(signals.full_model(), target, tmp_path)
    done = launch(*python_on(target), tmp_path, "--self-test", text=True)
    assert done.returncode == 0, done.stderr
    assert "faster than real time" in done.stdout
    assert " 0 alarm events" not in done.stdout


def test_a_bundle_of_many_channels_passes_its_self_test(tmp_path):
    values = np.random.default_rng(0).normal(5, 30, (8000, 23))
    model = phasewatch.train(phasewatch.Recording.from_array(values, rate=256), preset="eeg")
    write_bundle(model, "x86_64", tmp_path)
    assert launch(*STOCK_PYTHON, tmp_path, "--self-test").returncode == 0


def test_the_self_test_fails_on_a_different_result(bundle):
    stored = msgpack.unpackb((bundle / "self-test.msgpack").read_bytes())
    stored["expected"]["scores"][-1] += 1e-3
    (bundle / "self-test.msgpack").write_bytes(msgpack.packb(stored))
    done = launch(*STOCK_PYTHON, bundle, "--self-test", text=True)
    assert done.returncode == 2
    assert "FAILED" in done.stderr


def test_a_bundle_for_another_processor_says_so(tmp_path):
    write_bundle(signals.ecg_model(), "armv7", tmp_path)
    done = launch(*STOCK_PYTHON, tmp_path, "-", text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "is for armv7" in done.stderr


@pytest.mark.parametrize(("target", "machine"), [("aarch64", "EM_AARCH64"), ("armv7", "EM_ARM")])
def test_a_pi_bundle_holds_a_library_for_its_processor(target, machine, command, tmp_path):
    assert command("bundle", "ecg", "--target", target, "-o", tmp_path)[0] == 0
    with (tmp_path / "phasewatch_edge/engine/kernel.so").open("rb") as stream:
        library = ELFFile(stream)
        assert (library["e_type"], library["e_machine"]) == ("ET_DYN", machine)
        assert library.get_section_by_name(".dynsym").get_symbol_by_name(ENTRY_POINT)


def test_a_bundle_from_a_clone_with_crlf_is_the_same(bundle, tmp_path, monkeypatch):
    for source in (Path(bundling.__path__[0], "files"), Path(phasewatch_edge.__path__[0])):
        copy = shutil.copytree(source, tmp_path / source.name)
        for path in filter(Path.is_file, copy.rglob("*")):
            path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    with monkeypatch.context() as patch:
        patch.setattr(bundling, "_FILES", tmp_path / "files")
        patch.setattr(phasewatch_edge, "__path__", [str(tmp_path / "phasewatch_edge")])
        write_bundle(signals.ecg_model(), "x86_64", tmp_path / "other")
    assert files_in(tmp_path / "other") == files_in(bundle)


def test_a_bundle_starts_without_looking_through_installed_packages(bundle):
    done = launch(*STOCK_PYTHON, "-X", "importtime", bundle, "--self-test", text=True)
    assert (done.returncode, "engine.loader" in done.stderr) == (0, True)
    assert "importlib.metadata" not in done.stderr


def test_a_bundle_holds_its_licences_and_no_kernel_source(bundle):
    licences = {path.stem: path.read_text() for path in (bundle / "licences").iterdir()}
    assert "MIT" in licences["phasewatch"]
    assert "Apache" in licences["msgpack"]
    assert "Redistribution" in licences["pyserial"]
    assert not (bundle / "phasewatch_edge/engine/kernels").exists()
    assert [path.name for path in bundle.rglob("*.so")] == ["kernel.so"]


def test_a_bundle_records_a_baseline_that_the_trainer_reads(bundle, tmp_path):
    values, path = signals.ecg(4, onset=None), tmp_path / "baseline.csv"
    launch(*STOCK_PYTHON, bundle, "record", "-", "--rate", "250", "-o", path, input=as_text(values))
    np.testing.assert_allclose(phasewatch.read(path).values[:, 0], values)


def test_bundling_again_keeps_other_files_and_never_takes_a_strange_folder(bundle, tmp_path):
    (bundle / "night.csv").write_text("mine")
    (bundle / "phasewatch_edge/retired.py").touch()
    write_bundle(signals.full_model(), "x86_64", bundle)
    assert not (bundle / "phasewatch_edge/retired.py").exists()
    assert (bundle / "night.csv").read_text() == "mine"
    assert launch(*STOCK_PYTHON, bundle, "--self-test").returncode == 0
    with pytest.raises(phasewatch.InputError, match="not a bundle"):
        write_bundle(signals.ecg_model(), "x86_64", tmp_path)


def test_without_a_linker_the_command_that_provides_one_is_named(command, tmp_path, monkeypatch):
    signals.ecg_model().save(tmp_path / "m")
    monkeypatch.setenv("PHASEWATCH_CACHE", str(tmp_path / "cache"))
    monkeypatch.setitem(sys.modules, "ziglang", None)
    status, _, err = command("bundle", tmp_path / "m", "--target", "armv7", "-o", tmp_path / "b")
    assert (status, "pip install ziglang" in err, (tmp_path / "b").exists()) == (2, True, False)


def test_a_stored_model_of_format_1_copied_onto_a_device_alarms_within_given_limits(bundle):
    shutil.copy(Path(__file__).parents[2] / "fixtures/model-v1.msgpack", bundle / "model.msgpack")
    run = [*STOCK_PYTHON, bundle, "-", "--json", "--heart-rate", "90:200"]
    done = launch(*run, input=as_text(signals.ecg(40, onset=25)), cwd=bundle)
    assert done.returncode == 0, done.stderr
    assert {"bradycardia", "vf"} <= {event.get("condition") for event in events_in(done.stdout)}


def test_bundling_without_paho_names_the_remedy_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "paho.mqtt.enums", None)
    with pytest.raises(phasewatch.InputError, match="pip install"):
        write_bundle(signals.ecg_model(), "x86_64", tmp_path / "bundle", mqtt=True)
    assert not (tmp_path / "bundle").exists()
