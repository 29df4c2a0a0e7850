"""The C functions, called by small programs in place of the example's own."""

import subprocess

import phasewatch
from benchmarks.microcontroller import emulator
from phasewatch_edge import load_model
from phasewatch_edge.channels import Channel
from tests import machines, signals

PROGRAM = """
#include <math.h>
#include "board.h"
#include "phasewatch.h"
static void say(const char *text) { while (*text) board_write(*text++); board_write('\\n'); }
#define CHECK(claim) say((claim) ? "true" : "false: " #claim)
int main(void) { BODY }
"""


def said(folder, body):
    (folder / "examples/uart/main.c").write_text(PROGRAM.replace("BODY", body))
    with emulator.output(emulator.build(folder), b"") as lines:
        return [" ".join(words) for words in iter(lambda: next(lines), ["halted"])]


def test_start_push_gap_and_the_self_test_keep_their_word(library):
    values = ",".join(f"{value:.4f}" for value in signals.ecg(25, onset=15))
    body = (
        f"static const float ecg[] = {{{values}}};"
        + """
        CHECK(phasewatch_conditions() == PHASEWATCH_NO_DATA); /* Nothing is watched yet. */
        CHECK(isnan(phasewatch_heart_rate()));
        CHECK(phasewatch_push(ecg, 3750) == 0); /* It starts by itself. */
        CHECK(fabsf(phasewatch_heart_rate() - 72) < 3);
        CHECK(phasewatch_gap(700) == 0);
        CHECK(phasewatch_gap(100) == PHASEWATCH_NO_DATA);
        CHECK(phasewatch_push(ecg, 0) == PHASEWATCH_NO_DATA);
        CHECK(phasewatch_push(ecg, 6250) & PHASEWATCH_VF);
        CHECK(phasewatch_gap(0) == PHASEWATCH_VF);
        CHECK(phasewatch_gap(2500) == (PHASEWATCH_VF | PHASEWATCH_NO_DATA));
        CHECK(phasewatch_push(ecg, 3750) & PHASEWATCH_VF); /* It ends within this block. */
        CHECK(phasewatch_conditions() == 0);
        CHECK(phasewatch_severity() == 0);
        CHECK(phasewatch_self_test());
        CHECK(phasewatch_conditions() == 0);
        CHECK(phasewatch_push(ecg, 6250) & PHASEWATCH_VF);
        phasewatch_start();
        CHECK(phasewatch_conditions() == 0 && isnan(phasewatch_heart_rate()));
    """
    )
    assert said(library(load_model("ecg")), body) == ["true"] * body.count("CHECK")


def test_a_channels_name_stays_text(library):
    names = ['a", puts("x") /*', "$target */ ??/", "Temperatur °C \\"]
    values, channels = machines.healthy(600)[:, :3], [Channel(name) for name in names]
    recording = phasewatch.Recording.from_array(values, rate=1, channels=channels)
    body = """
        static const char *const names[] = {PHASEWATCH_CHANNEL_NAMES};
        for (int at = 0; at < PHASEWATCH_CHANNELS; at++) say(names[at]);
    """
    assert said(library(phasewatch.train(recording, baseline=(0, None))), body) == names


def test_the_library_asks_only_for_the_compilers_own_helpers(library):
    archive = library(signals.full_model()) / "cortex-m4/libphasewatch.a"
    listed = subprocess.check_output(["arm-none-eabi-nm", "-g", archive], text=True)
    names = [line.split()[-1] for line in listed.splitlines() if " " in line]
    assert "phasewatch_push" in names
    assert [name for name in names if not name.startswith(("__aeabi_", "phasewatch_"))] == []
