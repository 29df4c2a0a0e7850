"""What all commands share: one-line errors, exit statuses, and signals."""

import argparse
import logging
import os
import re
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any, NoReturn

from phasewatch_edge.bedside.console import printable
from phasewatch_edge.errors import InputError

_LOGGERS = ("phasewatch", "phasewatch_edge", "phasewatch_sim")
# What a shell reports for a command that SIGINT or SIGPIPE ended.
_INTERRUPTED = 130
_PIPE_CLOSED = 141


class Parser(argparse.ArgumentParser):
    """Reports bad usage in one line."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        options.setdefault("formatter_class", _formatter)
        super().__init__(*arguments, **options)

    def error(self, message: str) -> NoReturn:
        message = re.sub(r"(?i)https?://\S+", "URL", message)  # That of --notify is a secret.
        self.exit(2, f"error: {printable(message)}; see `{self.prog} --help`\n")


def _formatter(prog: str) -> argparse.HelpFormatter:
    """Left to find the width, argparse would load shutil and all the compressors at each start."""
    with suppress(OSError):
        return argparse.HelpFormatter(prog, width=(os.get_terminal_size().columns or 80) - 2)
    return argparse.HelpFormatter(prog, width=78)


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


def unwinding_on_sigterm(*others: int) -> AbstractContextManager[None]:
    """Within this, SIGTERM and `others` run `finally` blocks on the way out, as Ctrl-C does."""
    return handling(lambda number: sys.exit(128 + number), signal.SIGTERM, *others)


@contextmanager
def handling(handler: Callable[[int], None], *numbers: int) -> Iterator[None]:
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
