"""Writes a folder that runs a model on a stock Python, with nothing to install."""

import logging
import zlib
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

import msgpack

from phasewatch.bundling.folder import check_replaceable, licence, replace_contents, text
from phasewatch.bundling.probe import stored_self_test
from phasewatch.compiler import build_library
from phasewatch.progress import progress_bar
from phasewatch_edge import InputError, Model
from phasewatch_edge.commands.in_bundle import MODEL_NAME, SELF_TEST_NAME
from phasewatch_edge.engine import model_file, ready_model

_FILES = Path(__file__).with_name("files")
_USUAL_LIMIT = 2_000_000
_PAHO_LICENCE = "licences/paho-mqtt.txt"
# The parts of each package that a Linux device has no use for.
_LEFT_OUT = {
    "phasewatch_edge": ("kernels",),
    "msgpack": (),
    "serial": (
        *("*win*", "*java*", "*cli*", "*osx*", "threaded", "miniterm.py", "__main__.py"),
        *("hexlify*", "rs485.py", "protocol_[achl]*", "protocol_spy.py"),
    ),
}

_log = logging.getLogger("phasewatch")


@progress_bar("Bundling")
def write_bundle(model: Model, target: str, folder: Path, *, mqtt: bool = False) -> int:
    """Gives the bundle's size. An earlier bundle there is replaced; other files in it stay."""
    check_replaceable(folder, SELF_TEST_NAME)
    contents = dict(_paho() if mqtt else ()) | dict(_contents(model, target))
    # No module of an earlier bundle may stay, and its copy of paho must not outlive its licence.
    outdated = {name.partition("/")[0] for name in contents if "/" in name}
    outdated |= {"paho"} if (folder / _PAHO_LICENCE).exists() else set()
    replace_contents(folder, contents, outdated)
    size = sum(map(len, contents.values()))
    if size > _USUAL_LIMIT:
        _log.warning("the bundle passes 2 MB, because the model is large")
    return size


def _contents(model: Model, target: str) -> Iterator[tuple[str, bytes]]:
    yield "phasewatch_edge/engine/kernel.so", build_library(target).read_bytes()
    encoded = model_file.encode(model.content)
    yield MODEL_NAME, encoded
    # A model of format 1 takes its beat network from this one, and may be copied in later.
    ready = Path(ready_model.ready_path())
    yield f"phasewatch_edge/models/{ready.name}", ready.read_bytes()
    self_test = stored_self_test(model) | {"model_crc32": zlib.crc32(encoded)}
    yield SELF_TEST_NAME, msgpack.packb(self_test)
    for package, left_out in _LEFT_OUT.items():
        yield from _package(package, left_out)
    yield "__main__.py", text(_FILES / "launcher.py")
    for name in ("install.sh", "uninstall.sh", "phasewatch.service", "README.txt"):
        yield name, text(_FILES / name)
    # pyserial's wheel carries no licence file, so a copy of it is kept here.
    yield "licences/pyserial.txt", text(_FILES / "pyserial-licence.txt")
    for name in ("phasewatch", "msgpack"):
        yield f"licences/{name}.txt", licence(name)


def _paho() -> Iterator[tuple[str, bytes]]:
    try:
        yield _PAHO_LICENCE, licence("paho-mqtt")
        import_module("paho.mqtt.enums")  # New in version 2.
    except ImportError:
        raise InputError("--mqtt needs paho-mqtt 2; run `pip install -U paho-mqtt`") from None
    yield from _package("paho", ("publish.py", "subscribe.py"))


def _package(name: str, left_out: tuple[str, ...]) -> Iterator[tuple[str, bytes]]:
    root = Path(import_module(name).__path__[0])
    for path in sorted(root.rglob("*")):
        relative = path.relative_to(root)
        unwanted = any(Path(part).match(pattern) for part in relative.parts for pattern in left_out)
        if path.suffix in (".py", ".html", ".css", ".js") and not unwanted:
            yield f"{name.replace('.', '/')}/{relative.as_posix()}", text(path)
