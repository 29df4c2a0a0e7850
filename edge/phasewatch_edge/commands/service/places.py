"""The service's files: where they lie, what they say, and how one set replaces another."""

import compileall
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from phasewatch_edge.commands.service.settings import HOME, Settings, exec_line
from phasewatch_edge.commands.service.systemctl import SERVICE
from phasewatch_edge.files import write_atomically

# Those that a buzzer, a lamp or a display may need. Naming one that is absent stops a service.
_HARDWARE_GROUPS = ("gpio", "i2c", "spi", "plugdev", "bluetooth")
_SECRETS = f"/etc/systemd/system/{SERVICE}.d/notify.env"
_OLD_SETTINGS = "settings.json"
_PRIVATE = 0o600


class Places:
    """`root` is empty for this machine, or the folder of a disk image.

    `home` becomes `old`, the way back, only once its successor has been seen to work.
    """

    def __init__(self, root: str) -> None:
        self._groups, self._secrets = Path(f"{root}/etc/group"), Path(f"{root}{_SECRETS}")
        self.home, self.fresh, self._leaving, self.old = (
            Path(f"{root}{HOME}{end}") for end in ("", ".new", ".leaving", ".old")
        )
        self.unit = Path(f"{root}/etc/systemd/system/{SERVICE}")
        self.options = Path(f"{self.unit}.d/source.conf")

    def options_text(self, settings: Settings) -> str:
        lines = self._groups.read_text(errors="replace") if self._groups.exists() else ""
        groups = [name for name in _HARDWARE_GROUPS if f"\n{name}:" in f"\n{lines}"]
        extra = f"SupplementaryGroups={' '.join(groups)}\n" if groups else ""
        extra += f"EnvironmentFile=-{_SECRETS}\n" if settings.notify else ""
        return f"[Service]\n{extra}ExecStart=\n{exec_line(settings.words)}"

    def settings(self) -> Settings:
        """With no service, it has no words."""
        paths = self.options, self._secrets
        return Settings.stored(*(one.read_text("utf-8") if one.exists() else "" for one in paths))

    def old_settings(self) -> Settings:
        """Earlier releases kept none, so for theirs the present ones stand in."""
        path = self.old / _OLD_SETTINGS
        return Settings(**json.loads(path.read_bytes())) if path.exists() else self.settings()

    @contextmanager
    def staged(self, bundle: str) -> Iterator[None]:
        """Within this, a copy of the bundle lies at `fresh`."""
        _remove(self.fresh)
        try:
            shutil.copytree(
                bundle,
                self.fresh,
                ignore=shutil.ignore_patterns("__pycache__", _OLD_SETTINGS),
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
    def replacing(self, settings: Settings) -> Iterator[None]:
        """Puts `fresh` in place. If the block raises, everything is put back as it was."""
        texts = {
            self.unit: (self.fresh / SERVICE).read_bytes(),
            self._secrets: settings.environment().encode() if settings.notify else None,
            self.options: self.options_text(settings).encode(),
        }
        before = {path: path.read_bytes() if path.exists() else None for path in texts}
        old_settings = self.settings()
        self.options.parent.mkdir(parents=True, exist_ok=True)
        _remove(self._leaving)
        os.sync()  # After a power cut, a file that was only in the cache would be empty.
        try:
            with suppress(FileNotFoundError):
                self.home.rename(self._leaving)
            self.fresh.rename(self.home)
            self._write(texts)
            yield
        except BaseException:
            if not self.fresh.exists():
                self.home.rename(self.fresh)
            with suppress(FileNotFoundError):
                self._leaving.rename(self.home)
            self._write(before)
            raise
        self._keep_as_old(old_settings)

    @contextmanager
    def amending(self, files: dict[str, bytes]) -> Iterator[None]:
        """Replaces some files of `home`, if the block does not raise."""
        _remove(self._leaving)
        try:
            shutil.copytree(self.home, self._leaving, ignore=shutil.ignore_patterns("__pycache__"))
            os.sync()
            yield
            self._keep_as_old(self.settings())
            self._write({self.home / name: data for name, data in files.items()})
        finally:
            _remove(self._leaving)

    def remove(self) -> None:
        """Settings that someone else has added to the unit stay."""
        for folder in (self.home, self.fresh, self._leaving, self.old):
            _remove(folder)
        self._write(dict.fromkeys((self.unit, self.options, self._secrets)))
        with suppress(OSError):
            self.options.parent.rmdir()

    def _keep_as_old(self, settings: Settings) -> None:
        if self._leaving.exists():
            text = json.dumps(settings._asdict()).encode()
            write_atomically(self._leaving / _OLD_SETTINGS, text, _PRIVATE)
            _remove(self.old)
            self._leaving.rename(self.old)

    def _write(self, texts: dict[Path, bytes | None]) -> None:
        for path, text in texts.items():
            if text is None:
                path.unlink(missing_ok=True)
            else:
                write_atomically(path, text, _PRIVATE if path == self._secrets else 0o644)
        os.sync()


def _remove(folder: Path) -> None:
    with suppress(FileNotFoundError):
        shutil.rmtree(folder)
