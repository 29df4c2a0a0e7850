"""The `phasewatch-edge` command, and the manners that all commands share."""

import argparse
import logging
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import NoReturn

from phasewatch_edge.bedside.options import add_output_arguments
from phasewatch_edge.console import printable
from phasewatch_edge.errors import InputError
from phasewatch_edge.link import add_link_arguments

_LOGGERS = ("phasewatch", "phasewatch_edge", "phasewatch_sim")
# What a shell reports for a command that SIGINT or SIGPIPE ended.
_INTERRUPTED = 130
_PIPE_CLOSED = 141


def main(argv: Sequence[str] | None = None) -> int:
    parser = Parser(prog="phasewatch-edge", description="Watch a live source and print alarms.")
    add_arguments(parser)
    arguments = parser.parse_args(argv)
    return guarded(lambda: run(arguments))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a model made by `phasewatch train`")
    add_options(parser)


def add_options(parser: argparse.ArgumentParser) -> None:
    """All of `run` but the model, which a bundle brings."""
    add_link_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print events as JSON lines")
    add_output_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    # Every command imports this module, and only this one needs the runtime.
    from phasewatch_edge.station import Station
    from phasewatch_edge.streams import patient_streams

    # Until there is a monitor to hear them, these requests must not end the process.
    with _handling(lambda _: None, *_signals("SIGHUP", "SIGUSR1", "SIGUSR2")), patient_streams():
        station = Station(arguments)
        with (
            _handling(lambda _: station.stop(), signal.SIGINT, signal.SIGTERM),
            _handling(lambda _: station.soon(station.reload), *_signals("SIGHUP")),
            _handling(lambda _: station.soon(station.desk.acknowledge), *_signals("SIGUSR1")),
            _handling(lambda _: station.soon(station.desk.pause), *_signals("SIGUSR2")),
        ):
            station.run()


def _signals(*names: str) -> list[int]:
    """Those that this system has."""
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


class Parser(argparse.ArgumentParser):
    """Reports bad usage in one line."""

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {printable(message)}; see `{self.prog} --help`\n")


def guarded(action: Callable[[], None]) -> int:
    """Run a command with its log on standard error, and return its exit status."""
    handler = _OneLine()
    for name in _LOGGERS:
        logging.getLogger(name).setLevel(logging.INFO)
        logging.getLogger(name).addHandler(handler)
    try:
        action()
        print(end="", flush=True)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes standard output again as it exits, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except (InputError, OSError) as error:
        print(f"error: {printable(_explain(error))}", file=sys.stderr)
        return 2
    finally:
        for name in _LOGGERS:
            logging.getLogger(name).removeHandler(handler)
    return 0


def unwinding_on_sigterm() -> AbstractContextManager[None]:
    """Within this, SIGTERM runs `finally` blocks on its way out, as Ctrl-C does."""
    return _handling(lambda number: sys.exit(128 + number), signal.SIGTERM)


@contextmanager
def _handling(handler: Callable[[int], None], *numbers: int) -> Iterator[None]:
    before = {number: signal.signal(number, lambda got, _: handler(got)) for number in numbers}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)


class _OneLine(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        with suppress(OSError, AttributeError):  # Standard error may be closed or absent.
            sys.stderr.write(f"{prefix}{printable(record.getMessage())}\n")
            sys.stderr.flush()


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}; check the path and its permissions"
    return str(error)
