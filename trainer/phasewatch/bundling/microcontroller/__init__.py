"""Writes a folder with a static library that runs one model on a Cortex-M, and its examples."""

import io
import math
import re
import zlib
from array import array
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from string import Template
from typing import NamedTuple

from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile

from phasewatch.bundling.folder import check_replaceable, licence, replace_contents, text
from phasewatch.bundling.microcontroller.memory import Memory, lay_out
from phasewatch.bundling.probe import probe_signal
from phasewatch.compiler import build_object
from phasewatch.compiler.linker import link_static, require_linker
from phasewatch.compiler.targets import MICROCONTROLLERS
from phasewatch.progress import progress_bar
from phasewatch_edge import InputError, Model
from phasewatch_edge.commands import self_test
from phasewatch_edge.engine.fields import Fields
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.engine.state.pipeline import KERNEL_CONDITIONS, MONITOR, load_plan
from phasewatch_edge.limits import HeartRateLimits

_FILES = Path(__file__).with_name("files")
_INSIDE_THE_LIBRARY = ("library.c", "double_maths.c")
_MARK = "licences/phasewatch-library.txt"
_TEST_VALUES = 6000
# Beyond any such chip, even with memory outside it.
_MOST_BYTES = 16 << 20
_BITS = {condition: 1 << bit for bit, condition in enumerate(KERNEL_CONDITIONS)}


class Footprint(NamedTuple):
    """In bytes, without the stack or the toolchain's own helpers."""

    flash: int
    ram: int


@progress_bar("Bundling")
def write_library(
    model: Model,
    target: str,
    folder: Path,
    *,
    rate: float | None = None,
    limits: HeartRateLimits | None = None,
    af: bool = True,
) -> Footprint:
    """`rate` is the board's, if it is not the model's. An earlier library there is replaced."""
    check_replaceable(folder, _MARK)
    require_linker()
    runner = Runner(model, rate, limits=limits, af=af)
    memory = lay_out(load_plan(Fields(model.content), rate, limits=limits, af=af).pipeline)
    if (size := len(memory.constants) + memory.state_size) > _MOST_BYTES:
        raise InputError(
            f"the model takes {size >> 20} MB, and a microcontroller's may take "
            f"{_MOST_BYTES >> 20}; train on fewer channels, or with fewer detectors"
        )
    facts = _facts(runner, target)
    sources = {name: text(_FILES / name) for name in _INSIDE_THE_LIBRARY} | {
        "phasewatch.h": _filled(_FILES / "phasewatch.h", facts),
        "model.h": _model_header(runner, memory),
        "constants.bin": memory.constants,
        "state.bin": b"".join(memory.state.values()),
    }
    code, archive = link_static(build_object(target), MICROCONTROLLERS[target], sources)
    footprint = _footprint(code)
    facts |= {name: str(math.ceil(size / 1000)) for name, size in footprint._asdict().items()}
    contents = {
        path.relative_to(_FILES).as_posix(): _filled(path, facts)
        for path in sorted(_FILES.rglob("*"))
        if path.is_file() and path.name not in _INSIDE_THE_LIBRARY
    }
    contents |= {f"{target}/libphasewatch.a": archive, _MARK: licence("phasewatch")}
    # A library for another target would hold another model, under this one's header.
    replace_contents(folder, contents, outdated=MICROCONTROLLERS)
    return footprint


def _facts(runner: Runner, target: str) -> dict[str, str]:
    has_doubles = target == "cortex-m7"
    names = (f"{one.name} ({one.unit})" if one.unit else one.name for one in runner.channels)
    return {
        "target": target,
        "version": version("phasewatch"),
        "rate": repr(runner.rate),
        "channels": str(runner.width),
        "names": ", ".join(map(_string, names)),
        "conditions": "\n".join(
            f"#define PHASEWATCH_{name.upper()} 0x{bit:03x}u" for name, bit in _BITS.items()
        ),
        "float_unit": "0xC" if has_doubles else "0x4",
        "advice": "compile with -mfpu and -mfloat-abi=hard or softfp"
        + (", or bundle for cortex-m4 if it has no doubles" if has_doubles else ""),
    }


def _filled(path: Path, facts: dict[str, str]) -> bytes:
    return Template(text(path).decode()).safe_substitute(facts).encode()


def _string(words: str) -> str:
    """A C string, in which no name can become code."""
    data = words.encode(errors="replace")
    return '"' + re.sub(rb"[^\w ()./-]", lambda odd: b"\\%03o" % ord(odd[0]), data).decode() + '"'


def _model_header(runner: Runner, memory: Memory) -> bytes:
    signal = probe_signal(runner.model, runner.rate, _TEST_VALUES, _TEST_VALUES)
    definitions = {
        **{f"AT_{name}": offset for name, offset in memory.readings.items()},
        "MONITOR": MONITOR,
        "EVERY_CONDITION": sum(_BITS.values()),
        "STATE_BYTES": memory.state_size,
        "PARTS": ", ".join(f"{{{offset}, {len(part)}}}" for offset, part in memory.state.items()),
        "LINKS": _numbers(memory.links),
        "MODEL_CRC32": f"{zlib.crc32(b''.join([memory.constants, *memory.state.values()]))}u",
        "TEST_COUNTS": _numbers(array("h", signal["counts"])),
        "TEST_OFFSETS": _numbers(map(float, signal["offsets"])),
        "TEST_SCALES": _numbers(map(float, signal["scales"])),
        "TEST_UNIT": self_test.COUNTS_PER_UNIT,
        "TEST_SHIFT": self_test.CHANNEL_SHIFT,
        "TEST_BLOCK": self_test.BLOCK,
        "TEST_RESULTS": _test_results(runner, self_test.blocks(signal)),
    }
    return "".join(f"#define {name} {value}\n" for name, value in definitions.items()).encode()


def _test_results(runner: Runner, blocks: Iterable["array[float]"]) -> str:
    """After each block: the conditions, the heart rate, the severity and the score of `vf`."""
    rows, conditions = [], 0
    for block in blocks:
        for alarm in runner.push(block):
            conditions ^= _BITS[alarm.condition]
        scores = (runner.scores.get(name, 0.0) for name in ("changed", "vf"))
        rows.append(f"{{{_numbers([conditions, runner.heart_rate or math.nan, *scores])}}}")
    return ", ".join(rows)


def _numbers(values: Iterable[float]) -> str:
    return ", ".join(map(repr, values)).replace("nan", "NAN").replace("inf", "INFINITY")


def _footprint(code: bytes) -> Footprint:
    flash = ram = 0
    for section in ELFFile(io.BytesIO(code)).iter_sections():
        if section["sh_flags"] & SH_FLAGS.SHF_ALLOC:
            flash += section["sh_size"] if section["sh_type"] != "SHT_NOBITS" else 0
            ram += section["sh_size"] if section["sh_flags"] & SH_FLAGS.SHF_WRITE else 0
    return Footprint(flash, ram)
