"""The `phasewatch-edge` command, and the manners that all commands share."""

import argparse
import logging
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import NoReturn

from phasewatch_edge.console import Printer, printable
from phasewatch_edge.errors import InputError
from phasewatch_edge.link import add_link_arguments, open_watch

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
    add = parser.add_argument
    add("model", metavar="MODEL", help="a model made by `phasewatch train`")
    add_link_arguments(parser)
    add("--json", action="store_true", help="print events as JSON lines")


def run(arguments: argparse.Namespace) -> None:
    # Every command imports this module, and only this one needs the runtime.
    from phasewatch_edge.model import load_model

    watch = open_watch(arguments, load_model(arguments.model), Printer(arguments.json).report)
    with _handling(lambda _: watch.stop(), signal.SIGINT, signal.SIGTERM):
        watch.run()


class Parser(argparse.ArgumentParser):
    """Reports bad usage in one line."""

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {printable(message)}; see `{self.prog} --help`\n")


def guarded(action: Callable[[], None]) -> int:
    """Run a command with its log on standard error, and return its exit status."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_OneLine())
    for name in _LOGGERS:
        logging.getLogger(name).setLevel(logging.INFO)
        logging.getLogger(name).addHandler(handler)
    try:
        action()
        sys.stdout.flush()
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


class _OneLine(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        return prefix + printable(record.getMessage())


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}; check the path and its permissions"
    return str(error)
