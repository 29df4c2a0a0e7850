"""Play a recording through a simulated serial port or TCP."""

import argparse
import logging
import math
import os
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from phasewatch.commands.options import add_recording_arguments, read_recording
from phasewatch_edge.commands.cli_helpers import unwinding_on_sigterm
from phasewatch_edge.errors import InputError
from phasewatch_edge.link.wire import DECODERS
from phasewatch_edge.link.wire.frames import MIN_SPEED
from phasewatch_sim.faults import SECONDS, parse_faults

if TYPE_CHECKING:
    from phasewatch_sim.ports.base import Port

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    where = parser.add_mutually_exclusive_group(required=True)
    where.add_argument("--link", type=Path, metavar="PATH", help="make a serial port at this path")
    where.add_argument("--tcp", metavar="HOST:PORT", help="listen here; port 0 takes a free one")
    parser.add_argument(
        "--protocol",
        default="framed",
        metavar="NAME[:VERSION]",
        help=f"what to speak: {', '.join(name for name in DECODERS if name != 'auto')}, "
        "or a version such as chords:uno (default: framed)",
    )
    parser.add_argument(
        "--speed",
        type=_speed,
        default=1.0,
        metavar="N|max",
        help="times real time, or as fast as the reader takes it (default: 1)",
    )
    parser.add_argument(
        "--faults", metavar="NAME,...", help=f"inject all, or any of {', '.join(SECONDS)}"
    )
    parser.add_argument("--seed", type=int, default=0, help="of the faults (default: 0)")


def run(arguments: argparse.Namespace) -> None:
    from phasewatch.progress import progress_bar
    from phasewatch_sim.firmware import FIRMWARES, Playback
    from phasewatch_sim.replay import replay

    if arguments.protocol not in FIRMWARES:
        raise InputError(f"cannot speak {arguments.protocol!r}; give {', '.join(FIRMWARES)}")
    protocol, _, version = arguments.protocol.partition(":")
    faults = () if arguments.faults is None else parse_faults(arguments.faults)
    recording = read_recording(arguments)
    playback = Playback(recording.rate, recording.channels, recording.blocks, arguments.speed)
    with progress_bar("Preparing"):
        firmware = FIRMWARES[arguments.protocol](playback)
    with unwinding_on_sigterm(), closing(_open_port(arguments)) as port:
        print(port.source, flush=True)
        log.info(
            "Waiting for a reader of %.1f s at %g Hz, as %s.",
            recording.samples / recording.rate,
            firmware.playback.rate,
            arguments.protocol,
        )
        if firmware.waits_for_start:
            log.info("This board waits to be started: give the reader --protocol %s.", protocol)
        replay(firmware, port, faults, arguments.seed, firmware.baud if version else None)


def _open_port(arguments: argparse.Namespace) -> "Port":
    if arguments.tcp is not None:
        from phasewatch_edge.link.sources.tcp import parse_address
        from phasewatch_sim.ports.tcp import TcpPort

        return TcpPort(*parse_address(arguments.tcp))
    if not hasattr(os, "openpty"):
        raise InputError("this system has no pseudo-terminals; use --tcp 127.0.0.1:0")
    from phasewatch_sim.ports.pty import PtyPort

    return PtyPort(arguments.link)


def _speed(text: str) -> float:
    try:
        speed = math.inf if text == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed >= MIN_SPEED:
        raise argparse.ArgumentTypeError(f"give a number from {MIN_SPEED}, or max, not {text!r}")
    return speed
