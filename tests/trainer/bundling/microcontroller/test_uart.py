"""The example for a bare chip, linked by Debian's compiler and fed through qemu's UART."""

import io
import subprocess

import numpy as np
import pytest
from elftools.elf.elffile import ELFFile

from benchmarks.microcontroller import emulator
from phasewatch.compiler.targets import MICROCONTROLLERS
from phasewatch_edge import Monitor, load_model
from tests import machines, signals, vibration


def ecg():
    """Ten seconds lost, then tachycardia and fibrillation."""
    values = signals.worsening()
    values[1250:3750] = np.nan
    return signals.ecg_model(), values, {"no_data", "tachycardia", "vf", "changed"}


def machine():
    parts = machines.healthy(300, seed=1), machines.shifted(300, seed=2)
    values = np.vstack([*parts, np.full((20, 5), np.nan)])
    return machines.model(), values, {"changed", "no_data"}


def every_detector():
    return signals.full_model(), signals.ecg(20, onset=10), {"vf", "changed"}


def bearing():
    values = np.concatenate([vibration.healthy(0.5, seed=3), vibration.knocking(0.5)])
    return vibration.model(), values, {"changed"}


def on_the_host(model, values, **options):
    """Its events, and for each second its sample, heart rate and severity."""
    monitor, alarms, readings = Monitor(model, **options), [], []
    for second in np.split(values.astype(np.float32), len(values) // round(monitor.rate)):
        alarms += monitor.push(second)
        severity = monitor.scores.get("changed", 0)
        readings.append((monitor.samples - 1, monitor.heart_rate or np.nan, severity))
    return emulator.events_of(alarms), readings


@pytest.mark.parametrize(
    ("target", "case"),
    [(target, case) for target in MICROCONTROLLERS for case in (ecg, machine)]
    + [("cortex-m4", every_detector), ("cortex-m4", bearing)],
)
def test_a_chip_gives_the_hosts_alarms_and_readings(target, case, library):
    model, values, conditions = case()
    events, readings = on_the_host(model, values)
    assert conditions <= {condition for _, _, condition in events}
    found = emulator.run(emulator.build(library(model, target)), emulator.as_text(values))
    assert emulator.furthest_apart(found.events, events) <= 0.1 * model.signal.rate
    np.testing.assert_allclose(found.readings, readings, atol=0.051, rtol=1e-6)


def test_the_boards_rate_and_the_limits_are_built_in_and_softfp_links_too(library):
    model, values = load_model("ecg"), signals.patient("af", 70, onset=5, rate=128.0)
    events, _ = on_the_host(model, values, rate=128, heart_rate_limits=(30, 80), af=False)
    assert {condition for _, _, condition in events} == {"tachycardia"}
    assert signals.raises(Monitor(model, rate=128).push(values), "af")
    folder = library(model, rate=128, limits=(30, 80), af=False)
    example = emulator.build(folder, "FLOAT_ABI=softfp")
    assert emulator.run(example, emulator.as_text(values)).events == events


def test_other_spellings_of_a_line_give_the_same_and_a_word_is_a_missing_value(library):
    model, values, _ = machine()
    example, text = emulator.build(library(model)), emulator.as_text(values)
    rows = (";".join(f" {one:+.8E} " for one in row) for row in values.astype(np.float32))
    odd = "".join(row.replace("+NAN", "12 volts") + "\r\n" for row in rows).encode()
    assert emulator.run(example, odd).events == emulator.run(example, text).events != []


@pytest.mark.parametrize("text", [b"", b"0.1\n0.2\n0."])
def test_a_sender_that_falls_silent_raises_no_data(text, library):
    with emulator.output(emulator.build(library(load_model("ecg"))), text, hurry=True) as lines:
        assert next(words for words in lines if "raised" in words)[2] == "no_data"


def place_in(image, name):
    """Where in a linked program's file an array lies, and its size."""
    program = ELFFile(io.BytesIO(image))
    (symbol,) = program.get_section_by_name(".symtab").get_symbol_by_name(name)
    return next(program.address_offsets(symbol["st_value"])), symbol["st_size"]


@pytest.mark.parametrize("symbol", ["constants", "first_state", "test_counts"])
def test_a_damaged_flash_fails_the_self_test_and_nothing_is_watched(symbol, library):
    example = emulator.build(library(load_model("ecg")))
    image = bytearray((example / "example.elf").read_bytes())
    start, size = place_in(image, symbol)
    if symbol == "test_counts":  # No checksum covers it, so only the results can tell.
        image[start : start + size] = bytes(size)
    else:
        image[start + size - 1] ^= 1
    (example / "example.elf").write_bytes(image)
    with emulator.output(example, b"0\n" * 250) as lines:
        assert [next(lines), next(lines)] == [["self-test", "FAILED"], ["halted"]]


@pytest.mark.parametrize(("target", "unit"), [("cortex-m4", "soft"), ("cortex-m7", "hard")])
def test_a_chip_without_the_right_floating_point_unit_does_not_compile(target, unit, library):
    options = [f"-mcpu={target}", "-mfpu=fpv4-sp-d16", f"-mfloat-abi={unit}", "-fsyntax-only"]
    header = library(machines.model(), target) / "phasewatch.h"
    done = subprocess.run(["arm-none-eabi-gcc", *options, header], capture_output=True, text=True)
    assert f"needs the floating-point unit of a {target}" in done.stderr
