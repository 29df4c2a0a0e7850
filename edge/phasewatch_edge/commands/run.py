"""Watch a live source and print alarms. `phasewatch-edge` is this command alone."""

import argparse
import os
import signal
from collections.abc import Sequence
from contextlib import suppress

from phasewatch_edge.bedside.options import add_output_arguments
from phasewatch_edge.commands.alarm_options import add_heart_arguments, add_relearn_argument
from phasewatch_edge.commands.cli_helpers import Parser, guarded, handling
from phasewatch_edge.commands.link_options import add_link_arguments
from phasewatch_edge.errors import InputError


def main(argv: Sequence[str] | None = None) -> int:
    parser = Parser(prog="phasewatch-edge", description="Watch a live source and print alarms.")
    add_arguments(parser)
    arguments = parser.parse_args(argv)
    return guarded(lambda: run(arguments))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a model file, or ecg for the ready one")
    add_options(parser)


def add_options(parser: argparse.ArgumentParser) -> None:
    """All of `run` but the model, which a bundle brings."""
    add_link_arguments(parser)
    add_heart_arguments(parser)
    add_relearn_argument(parser)
    parser.add_argument("--json", action="store_true", help="print events as JSON lines")
    add_output_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    # Every command imports this module, and only this one needs the runtime.
    from phasewatch_edge.bedside.stdio import nonblocking_streams
    from phasewatch_edge.commands.station import Station

    is_service = "NOTIFY_SOCKET" in os.environ
    # Until there is a monitor to hear them, these requests must not end the process.
    with handling(lambda _: None, *_signals("SIGHUP", "SIGUSR1", "SIGUSR2")), nonblocking_streams():
        try:
            station = Station(arguments)
        except Exception:
            if is_service:
                _sound_failure(arguments)
            raise
        bed = station.bed
        with (
            handling(lambda _: station.stop(), signal.SIGINT, signal.SIGTERM),
            handling(lambda _: bed.soon(station.reload), *_signals("SIGHUP")),
            handling(lambda _: bed.soon(bed.alarms.acknowledge), *_signals("SIGUSR1")),
            handling(lambda _: bed.soon(bed.alarms.pause), *_signals("SIGUSR2")),
        ):
            station.run()


def _sound_failure(arguments: argparse.Namespace) -> None:
    """A service that cannot start is started again for ever, and nobody reads what it prints."""
    from phasewatch_edge.bedside.sound.players import Players
    from phasewatch_edge.bedside.sound.tones import burst_as_wav

    if arguments.sound or arguments.player:
        with suppress(InputError):
            Players(arguments.player).play(burst_as_wav("medium"))


def _signals(*names: str) -> list[int]:
    """Those that this system has."""
    return [getattr(signal, name) for name in names if hasattr(signal, name)]
