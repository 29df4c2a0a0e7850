"""Train on a synthetic patient, then catch their arrhythmia through a serial port."""

import argparse
import itertools
import sys
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from phasewatch_edge.bedside.console import Console
from phasewatch_edge.channels import Channel
from phasewatch_edge.commands import run as run_command
from phasewatch_edge.commands.cli_helpers import Parser, unwinding_on_sigterm
from phasewatch_edge.errors import InputError
from phasewatch_edge.events import ARRHYTHMIAS, Alarm, Event

if TYPE_CHECKING:
    from phasewatch_edge.engine.model import Model
    from phasewatch_sim.encoding import Floats
    from phasewatch_sim.ports.base import Port

_RATE = 250.0
_CHANNELS = (Channel("ECG", "mV"),)
_BASELINE_SECONDS = 300
# These two count from the end of the baseline, where the replay begins.
_ONSET_SECONDS = 40
_REPLAY_SECONDS = 55
_AF_REPLAY_SECONDS = 130  # It takes many beats to tell.
_SPEED = 10
_MODEL_FILE = "model.msgpack"
_WORDS = {"vf": "fibrillation", "vt": "ventricular tachycardia", "af": "atrial fibrillation"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--web",
        metavar="HOST:PORT",
        nargs="?",
        const="127.0.0.1:0",
        help="watch on the bedside page, in real time, until Ctrl-C",
    )
    parser.add_argument(
        "--rhythm", choices=ARRHYTHMIAS, default="vf", help="what to catch (default: vf)"
    )


def run(arguments: argparse.Namespace) -> None:
    from phasewatch_sim.patient import synthetic_patient

    _say("The patient is synthetic. phasewatch is a research tool, not a medical device.")
    rhythm = arguments.rhythm
    signal = synthetic_patient(
        seconds=_BASELINE_SECONDS + (_AF_REPLAY_SECONDS if rhythm == "af" else _REPLAY_SECONDS),
        rhythm=rhythm,
        onset=_BASELINE_SECONDS + _ONSET_SECONDS,
        rate=_RATE,
    )
    split = round(_BASELINE_SECONDS * _RATE)
    with unwinding_on_sigterm(), TemporaryDirectory(prefix="phasewatch-") as folder:
        model = _train(signal[:split], Path(folder))
        if arguments.web is not None:
            _serve(signal[split:], Path(folder), arguments.web, rhythm)
            return
        alarms = _watch(model, signal[split:], Path(folder), rhythm)
    _say(f"\n{verdict(alarms, _ONSET_SECONDS, rhythm)}")
    _say("To see and hear it on the bedside page, run `phasewatch demo --web`.")


def verdict(alarms: list[Alarm], onset: float, rhythm: str = "vf") -> str:
    """How the monitor did. Raises InputError if it missed the rhythm."""
    raised = [one for one in alarms if one.state == "raised" and one.kind == "physiological"]
    after = [one for one in raised if one.seconds >= onset]
    named = next((one for one in after if one.condition == rhythm), None)
    if named is None:
        raise InputError(f"no alarm named the {_words(rhythm)}; this is a fault, please report it")
    later = "" if named is after[0] else f", and `{rhythm}` at {named.seconds - onset:.2f} s"
    return (
        f"The alarm came {after[0].seconds - onset:.2f} s after {_words(rhythm)} began{later}. "
        f"False alarms in the {onset:g} s before it: {len(raised) - len(after)}."
    )


def _words(rhythm: str) -> str:
    return _WORDS.get(rhythm, rhythm)


def _train(baseline: "Floats", folder: Path) -> "Model":
    from phasewatch import train
    from phasewatch.progress import progress_bar
    from phasewatch.recordings import Recording
    from phasewatch_edge.engine.model import load_model

    _say(f"\nTraining on {_BASELINE_SECONDS} s of normal ECG.")
    recording = Recording.from_array(baseline, rate=_RATE, channels=_CHANNELS)
    path = folder / _MODEL_FILE
    with progress_bar("Training"):
        train(recording, preset="ecg", baseline=(0, _BASELINE_SECONDS)).save(path)
    return load_model(path)


def _watch(model: "Model", signal: "Floats", folder: Path, rhythm: str) -> list[Alarm]:
    from phasewatch_edge.bedside.bed import Bed
    from phasewatch_edge.link.pipeline import Options
    from phasewatch_edge.link.reader import Reader
    from phasewatch_edge.link.sources import source_for
    from phasewatch_edge.link.wire.auto import AutoDecoder
    from phasewatch_sim.firmware import FramedFirmware, Playback
    from phasewatch_sim.replay import replaying

    alarms = []
    console = Console(json=False)

    def report(event: Event) -> None:
        console.report(event)
        if isinstance(event, Alarm):
            alarms.append(event)

    bed = Bed(model, report, Options())
    firmware = FramedFirmware(Playback(_RATE, _CHANNELS, lambda: [signal], _SPEED))
    port = _open_port(folder)
    with replaying(firmware, port):
        _say(
            f"\nWatching the next {len(signal) / _RATE:g} s on {port.source}, at {_SPEED} times "
            f"real time.\n{_words(rhythm).capitalize()} begins at {_ONSET_SECONDS} s; "
            "the monitor is not told."
        )
        Reader(source_for(port.source), AutoDecoder(), bed.pipeline.timing, once=True).run()
    report(bed.pipeline.detection.summary())
    return alarms


def _serve(signal: "Floats", folder: Path, address: str, rhythm: str) -> None:
    from phasewatch_sim.firmware import FramedFirmware, Playback
    from phasewatch_sim.replay import replaying

    # The firmware reads all of its signal to choose an encoding, so it is shown one round first.
    firmware = FramedFirmware(Playback(_RATE, _CHANNELS, lambda: [signal]))
    firmware.playback = Playback(_RATE, _CHANNELS, lambda: itertools.repeat(signal))
    port = _open_port(folder)
    parser = Parser(prog="phasewatch demo")
    run_command.add_arguments(parser)
    # A made-up patient must not reach the log or the phone that the environment may name.
    parser.set_defaults(log=None, notify=None)
    with replaying(firmware, port):
        _say(
            f"\nOpen the page in a browser. {_words(rhythm).capitalize()} begins at "
            f"{_ONSET_SECONDS} s, and the replay starts over every {len(signal) / _RATE:g} s.\n"
            "Ctrl-C ends it."
        )
        run_command.run(
            parser.parse_args([str(folder / _MODEL_FILE), port.source, f"--web={address}"])
        )


def _open_port(folder: Path) -> "Port":
    from phasewatch_sim.ports.tcp import TcpPort

    # Windows has no pseudo-terminals, and the simulated port relies on how Linux's behave.
    if sys.platform == "linux":
        with suppress(ImportError, OSError, InputError):
            from phasewatch_sim.ports.pty import PtyPort

            return PtyPort(folder / "port")
    return TcpPort("127.0.0.1", 0)


def _say(text: str) -> None:
    print(text, flush=True)
