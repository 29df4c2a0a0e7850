"""Has systemd run a new bundle's checks as the service's user, and in its sandbox."""

import shutil
import sys
from contextlib import suppress
from pathlib import Path

from phasewatch_edge.commands.service import systemctl
from phasewatch_edge.commands.service.check import BESIDE_SERVICE
from phasewatch_edge.commands.service.places import Places
from phasewatch_edge.commands.service.settings import HOME, Settings, exec_line
from phasewatch_edge.errors import InputError

_NAME = "phasewatch-trial.service"
_UNIT, _OUTPUT = Path("/run/systemd/system", _NAME), Path("/run/phasewatch-trial.txt")
_SETTINGS = Path(f"{_UNIT}.d")


def try_out(places: Places, settings: Settings, *, is_beside_service: bool) -> None:
    """The unit is a copy of the service's own, with whatever settings the user has added."""
    words = settings.words
    _clear()
    try:
        _SETTINGS.mkdir(parents=True)
        shutil.copy(places.fresh / systemctl.SERVICE, _UNIT)
        for path in places.options.parent.glob("*.conf"):
            shutil.copy(path, _SETTINGS)
        (_SETTINGS / places.options.name).write_text(places.options_text(Settings(words)))
        (_SETTINGS / "zz-trial.conf").write_text(
            "[Service]\nType=oneshot\nRestart=no\nWatchdogSec=0\nTimeoutStartSec=300\n"
            "RuntimeDirectory=\n"  # Or the running service's would be removed with the trial's.
            f"BindReadOnlyPaths={places.fresh}:{HOME}\nStandardOutput=append:{_OUTPUT}\n"
            + (f"Environment={BESIDE_SERVICE}=1\n" if is_beside_service else "")
            + f"ExecStart=\n{exec_line(['--self-test'])}{exec_line(['--check-options', *words])}"
        )
        places.home.mkdir(exist_ok=True)
        systemctl.demand("daemon-reload")
        has_passed = systemctl.succeeds("start", _NAME)
        with suppress(FileNotFoundError):
            print(
                _OUTPUT.read_text(errors="replace"),
                end="",
                file=None if has_passed else sys.stderr,
                flush=True,
            )
        if not has_passed:
            raise InputError("the checks failed as the service's user, so nothing was changed")
    finally:
        with suppress(OSError):
            places.home.rmdir()  # If it was made only to mount on.
        _clear()


def _clear() -> None:
    if _UNIT.exists():
        systemctl.succeeds("stop", _NAME)
        systemctl.succeeds("reset-failed", _NAME)
    shutil.rmtree(_SETTINGS, ignore_errors=True)
    for path in (_UNIT, _OUTPUT):
        path.unlink(missing_ok=True)
