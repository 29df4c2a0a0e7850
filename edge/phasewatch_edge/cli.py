"""The `phasewatch-edge` command, and the manners that all commands share."""

import argparse
import logging
import os
import sys
from collections.abc import Callable
from typing import NoReturn

from phasewatch_edge.console import printable
from phasewatch_edge.errors import InputError

_LOGGERS = ("phasewatch", "phasewatch_edge", "phasewatch_sim")
# What a shell reports for a command that SIGINT or SIGPIPE ended.
_INTERRUPTED = 130
_PIPE_CLOSED = 141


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


class _OneLine(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        return prefix + printable(record.getMessage())


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}; check the path and its permissions"
    return str(error)
