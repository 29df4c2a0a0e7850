import os
import re
import time

import pytest

from phasewatch_edge.bedside.sound import players, speaker
from phasewatch_edge.bedside.sound.players import Players
from phasewatch_edge.bedside.sound.tones import silence_as_wav
from phasewatch_edge.errors import UnavailableError
from phasewatch_edge.files import write_atomically
from tests import signals
from tests.bedside import new_bed, watching
from tests.processes import wait_until

CARDS = """ 0 [vc4hdmi0       ]: vc4-hdmi - vc4-hdmi-0
                      vc4-hdmi-0
 1 [Headphones     ]: bcm2835_headpho - bcm2835 Headphones
                      bcm2835 Headphones
 2 [Device         ]: USB-Audio - USB Audio Device
                      A speaker at usb-xhci-hcd.0-1, full speed
"""


@pytest.fixture
def aplay(tmp_path, monkeypatch):
    """One that notes its device, and works only for those that the file `works` names."""
    script = '#!/bin/sh\necho "${3:-default}" >> tried\ntest -e "works-${3#*=}"\n'
    (tmp_path / "aplay").write_text(script)
    (tmp_path / "aplay").chmod(0o755)
    (tmp_path / "cards").write_text(CARDS)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("XDG_RUNTIME_DIR", raising=False)
    monkeypatch.setattr(players, "CARDS", tmp_path / "cards")
    monkeypatch.setattr(players, "_CHOICES_OF_DEFAULT", ())
    return lambda: [line.rpartition("=")[2] for line in (tmp_path / "tried").read_text().split()]


def test_without_a_login_a_speaker_is_tried_first_and_a_screen_late(aplay):
    with pytest.raises(UnavailableError, match="plug in a speaker"):
        Players(None).play(silence_as_wav())
    assert aplay() == ["Device", "Headphones", "vc4hdmi0", "default"]


def test_in_a_login_the_default_leads_until_it_fails_and_a_speaker_is_always_tried(
    aplay, monkeypatch, tmp_path
):
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path))
    (tmp_path / "works-Headphones").touch()
    found = Players(None)
    for _ in range(2):
        found.play(silence_as_wav())
    assert aplay() == ["default", "Device", "Headphones", "Device", "Headphones"]


def test_a_speaker_that_is_plugged_in_later_takes_over_from_the_jack(aplay, tmp_path):
    for name in ("works-Device", "works-Headphones"):
        (tmp_path / name).touch()
    found, warnings = Players(None), []
    for cards in (CARDS.partition(" 2 [")[0], CARDS):
        (tmp_path / "cards").write_text(cards)
        warnings.append(found.play(silence_as_wav()))
    assert (aplay(), warnings) == (["Headphones", "Device"], [None, None])


def test_a_usb_microphone_is_not_taken_for_a_speaker_that_is_away(aplay, tmp_path):
    (tmp_path / "Device/pcm0c").mkdir(parents=True)
    (tmp_path / "works-Headphones").touch()
    assert (Players(None).play(silence_as_wav()), aplay()) == (None, ["Headphones"])


def test_dead_sound_is_reported_before_any_alarm_and_tried_until_it_works(aplay, monkeypatch):
    monkeypatch.setattr(speaker, "_RETRY_SECONDS", 0.1)
    bed = new_bed(signals.ecg_model())
    bed.outputs.append(speaker.Speaker(bed, None))
    assert "status 1" in wait_until(lambda: bed.state()["troubles"])["sound"]
    os.mkdir("works-Device")
    wait_until(lambda: not bed.state()["troubles"])
    bed.close()


@pytest.mark.parametrize("is_unplugged", [True, False])
def test_a_speaker_that_was_away_is_warned_of_and_gets_the_next_alarm(
    is_unplugged, aplay, board, tmp_path
):
    def trouble():
        return station.bed.state()["troubles"].get("sound", "")

    for name in ("works-Device", "works-Headphones", "tried"):
        (tmp_path / name).touch()
    with watching("ecg", board.path, "--sound") as station:
        board.play(signals.ecg(600, onset=None), 250, speed=10, stated=True)
        wait_until(aplay)
        time.sleep(0.5)
        if is_unplugged:
            write_atomically(tmp_path / "cards", CARDS.partition(" 2 [")[0].encode())
        else:
            (tmp_path / "works-Device").unlink()
            station.bed.test_sound()
        assert re.search("Device` is away.*Headphones", wait_until(trouble))
        write_atomically(tmp_path / "cards", CARDS.encode())
        (tmp_path / "works-Device").touch()
        board.play(signals.ecg(600, onset=5), 250, speed=10, stated=True)
        wait_until(lambda: station.bed.state()["sound"] == "high" and not trouble())
        assert aplay()[-1] == "Device"
