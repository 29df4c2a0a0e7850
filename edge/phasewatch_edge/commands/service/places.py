"""The service's files: where they lie, what they say, and how one set replaces another."""

import compileall
import os
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from phasewatch_edge.commands.service.systemctl import SERVICE
from phasewatch_edge.errors import InputError
from phasewatch_edge.files import write_atomically

HOME = "/opt/phasewatch"
# Those that a buzzer, a lamp or a display may need. Naming one that is absent stops a service.
_HARDWARE_GROUPS = ("gpio", "i2c", "spi", "plugdev", "bluetooth")


def exec_line(words: Sequence[str]) -> str:
    """systemd has its own quoting, and would expand % and $."""
    if not all(word.isprintable() for word in words):
        raise InputError("an option holds a line break, or another character that does not print")
    escaped = (re.sub(r"[%$]", r"\g<0>\g<0>", re.sub(r'[\\"]', r"\\\g<0>", one)) for one in words)
    quoted = "".join(f' "{word}"' for word in escaped)
    return f"ExecStart=/usr/bin/python3 {HOME}{quoted}\n"


class Places:
    """`root` is empty for this machine, or the folder of a disk image."""

    def __init__(self, root: str) -> None:
        self._groups = Path(f"{root}/etc/group")
        self.home, self.fresh, self.old = (
            Path(f"{root}{HOME}{end}") for end in ("", ".new", ".old")
        )
        self.unit = Path(f"{root}/etc/systemd/system/{SERVICE}")
        self.options = Path(f"{self.unit}.d/source.conf")

    def options_text(self, words: Sequence[str]) -> str:
        lines = self._groups.read_text(errors="replace") if self._groups.exists() else ""
        groups = [name for name in _HARDWARE_GROUPS if f"\n{name}:" in f"\n{lines}"]
        extra = f"SupplementaryGroups={' '.join(groups)}\n" if groups else ""
        return f"[Service]\n{extra}ExecStart=\n{exec_line(words)}"

    @contextmanager
    def staged(self, bundle: str) -> Iterator[None]:
        """Within this, a copy of the bundle lies at `fresh`."""
        _remove(self.fresh)
        try:
            shutil.copytree(
                bundle,
                self.fresh,
                ignore=shutil.ignore_patterns("__pycache__"),
                copy_function=shutil.copy,
            )
            for path in (self.fresh, *self.fresh.rglob("*")):
                path.chmod(0o755 if path.is_dir() or path.stat().st_mode & 0o100 else 0o644)
            # The service cannot write here, and would otherwise compile its modules at each start.
            compileall.compile_dir(self.fresh, quiet=2)
            yield
        finally:
            _remove(self.fresh)

    @contextmanager
    def replacing(self, options: str) -> Iterator[None]:
        """Puts `fresh` in place. If the block raises, everything is put back as it was."""
        texts = {self.unit: (self.fresh / SERVICE).read_bytes(), self.options: options.encode()}
        before = {path: path.read_bytes() for path in texts if path.exists()}
        self.options.parent.mkdir(parents=True, exist_ok=True)
        _remove(self.old)
        os.sync()  # After a power cut, a file that was only in the cache would be empty.
        try:
            with suppress(FileNotFoundError):
                self.home.rename(self.old)
            self.fresh.rename(self.home)
            for path, text in texts.items():
                write_atomically(path, text)
            os.sync()
            yield
        except BaseException:
            if not self.fresh.exists():
                self.home.rename(self.fresh)
            with suppress(FileNotFoundError):
                self.old.rename(self.home)
            for path in texts:
                if path in before:
                    write_atomically(path, before[path])
                else:
                    path.unlink(missing_ok=True)
            os.sync()
            raise

    def remove(self) -> None:
        """Settings that someone else has added to the unit stay."""
        for folder in (self.home, self.fresh, self.old):
            _remove(folder)
        for path in (self.unit, self.options):
            path.unlink(missing_ok=True)
        with suppress(OSError):
            self.options.parent.rmdir()


def _remove(folder: Path) -> None:
    with suppress(FileNotFoundError):
        shutil.rmtree(folder)
