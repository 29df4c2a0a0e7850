"""The systems that the kernel is compiled for, and what it may ask of each."""

from typing import NamedTuple

from phasewatch.compiler import arm_helpers

# All that the kernel's source may ask of the C library. None of it allocates.
_C_LIBRARY = frozenset(
    {"cos", "exp", "exp2", "floor", "ldexp", "log", "pow", "sin", "sqrt"}
    | {"memcpy", "memmove", "memset"}
)
# LLVM adds calls of its own: for a sine beside a cosine, a power of ten, a loop that fills an
# array, or a stack frame of more than a page. Every process has these, from libSystem or ntdll.
_LINUX = _C_LIBRARY | {"sincos", "_GLOBAL_OFFSET_TABLE_"}
_MACOS = _C_LIBRARY | {"__sincos_stret", "__exp10", "memset_pattern16", "bzero", "__bzero"}
_WINDOWS = _C_LIBRARY | {"__chkstk"}

# Every ARM toolchain has these helpers, and calls them alike whatever its convention for floats.
_ARM_HELPERS = (
    "dadd dsub dmul ddiv dcmpeq dcmplt dcmple dcmpge dcmpgt dcmpun d2f f2d d2iz d2lz i2d ui2d l2d "
    "ul2d ldivmod uldivmod memcpy memcpy4 memcpy8 memmove4 memmove8 memclr4 memclr8 memset4"
)
_CORTEX_M = frozenset(
    {f"__aeabi_{name}" for name in _ARM_HELPERS.split()}
    | {"phasewatch_log", "phasewatch_exp", "phasewatch_sqrt"}
)


class Target(NamedTuple):
    triple: str
    cpu: str = ""
    features: str = ""
    options: tuple[str, ...] = ()
    # LLVM code for helpers that would otherwise come from a C compiler's runtime library.
    helpers: str = ""
    is_compact: bool = False  # Whether to optimise for size.
    renamed: tuple[tuple[str, str], ...] = ()  # Functions that it finds under other names.
    provides: frozenset[str] = _LINUX
    relocation: str = "pic"
    # Code that is loaded without a linker may lie far from what it calls, and needs "large".
    code_model: str = "small"


def _cortex_m(architecture: str, cpu: str, features: str = "") -> Target:
    return Target(
        f"{architecture}-unknown-none-eabi",
        cpu,
        features,
        options=("-pre-RA-sched=list-burr",),  # Spills far fewer of a vector's sixteen lanes.
        helpers=arm_helpers.TO_SINGLE,
        is_compact=True,
        renamed=(
            ("llvm.log.f64", "phasewatch_log"),
            ("llvm.exp.f64", "phasewatch_exp"),
            ("sqrt", "phasewatch_sqrt"),
        ),
        provides=_CORTEX_M,
        relocation="static",
    )


MICROCONTROLLERS = {
    "cortex-m4": _cortex_m("thumbv7em", "cortex-m4"),
    "cortex-m7": _cortex_m("thumbv7em", "cortex-m7"),
    # Its signal-processing instructions are an option, which not every maker takes.
    "cortex-m33": _cortex_m("thumbv8m.main", "cortex-m33", "-dsp"),
}
TARGETS = {
    "x86_64": Target("x86_64-unknown-linux-gnu", "x86-64"),
    "aarch64": Target("aarch64-unknown-linux-gnu", "cortex-a53"),
    "armv7": Target(
        "armv7-unknown-linux-gnueabihf",
        "cortex-a7",
        options=("-expand-div-rem-bits=32",),  # Spells out 64-bit division in line.
        helpers=arm_helpers.TO_SINGLE + arm_helpers.TO_AND_FROM_DOUBLE,
    ),
    **MICROCONTROLLERS,
    # Workstations only. They load the object as Numba loads its own, so the settings are Numba's.
    "macos-arm64": Target("arm64-apple-macosx11.0", provides=_MACOS, code_model="large"),
    "macos-x86_64": Target("x86_64-apple-macosx11.0", provides=_MACOS, code_model="large"),
    # llvmlite loads ELF on Windows, not COFF. The calling convention is still Windows'.
    "windows-x86_64": Target(
        "x86_64-pc-windows-msvc-elf", provides=_WINDOWS, relocation="static", code_model="large"
    ),
}


def host_target(triple: str) -> Target:
    """The target for a process that LLVM describes by `triple`."""
    is_intel = triple.startswith("x86_64")
    if "-apple-" in triple:
        return TARGETS["macos-x86_64" if is_intel else "macos-arm64"]
    if "-windows-" in triple and is_intel:
        return TARGETS["windows-x86_64"]
    return Target(triple, code_model="small" if "-linux" in triple else "jitdefault")
