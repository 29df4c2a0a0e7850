"""A service's source and options, and how systemd is told them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from phasewatch_edge.bedside.options import NOTIFY_VARIABLE
from phasewatch_edge.errors import InputError

HOME = "/opt/phasewatch"


class Settings(NamedTuple):
    """The address of `--notify` is kept apart: a command line shows in `ps` and the journal."""

    words: list[str]
    notify: str = ""

    @classmethod
    def typed(cls, words: Sequence[str], notify: str | None) -> "Settings":
        """`notify` is what the parser made of these words."""
        kept, rest = [], iter(words)
        for word in rest:
            name, equals, _ = word.partition("=")
            if len(name) <= 2 or not "--notify".startswith(name):  # It may be abbreviated.
                kept.append(word)
            elif not equals:
                next(rest, None)
        return cls(kept, notify or "")

    @classmethod
    def stored(cls, options: str, environment: str) -> "Settings":
        """From the texts that `exec_line` and `environment` gave."""
        line = options.rpartition(f"ExecStart=/usr/bin/python3 {HOME}")[2].partition("\n")[0]
        quoted = re.findall(r' "((?:[^"\\]|\\.)*)"', line)
        words = [re.sub(r"\\(.)|([%$])\2", r"\1\2", one) for one in quoted]
        return cls(words, environment.strip().partition("=")[2].strip("'"))

    def environment(self) -> str:
        return f"{NOTIFY_VARIABLE}='{self.notify}'\n"


def exec_line(words: Sequence[str]) -> str:
    """systemd has its own quoting, and would expand % and $."""
    if not all(word.isprintable() for word in words):
        raise InputError("an option holds a line break, or another character that does not print")
    escaped = (re.sub(r"[%$]", r"\g<0>\g<0>", re.sub(r'[\\"]', r"\\\g<0>", one)) for one in words)
    quoted = "".join(f' "{word}"' for word in escaped)
    return f"ExecStart=/usr/bin/python3 {HOME}{quoted}\n"
