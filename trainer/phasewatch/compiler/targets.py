"""The systems that the kernel is compiled for, and what it may ask of each."""

from contextlib import suppress
from typing import NamedTuple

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


class Target(NamedTuple):
    triple: str
    cpu: str = ""
    features: str = ""
    options: tuple[str, ...] = ()
    # LLVM code for helpers that would otherwise come from a C compiler's runtime library.
    helpers: str = ""
    provides: frozenset[str] = _LINUX
    relocation: str = "pic"
    # Code that is loaded without a linker may lie far from what it calls, and needs "large".
    code_model: str = "small"


# 32-bit ARM has no instruction to convert between 64-bit integers and doubles.
_ARM_TO_DOUBLE = """
define hidden arm_aapcscc double @{name}(i64 %whole) nounwind {{
  %shifted = lshr i64 %whole, 32
  %high = trunc i64 %shifted to i32
  %low = trunc i64 %whole to i32
  %high_real = {conversion} i32 %high to double
  %low_real = uitofp i32 %low to double
  %scaled = fmul double %high_real, 4294967296.0
  %real = fadd double %scaled, %low_real
  ret double %real
}}
"""
_ARM_FROM_DOUBLE = """
define hidden arm_aapcscc i64 @__aeabi_d2lz(double %real) nounwind {
  %negative = fcmp olt double %real, 0.0
  %negated = fneg double %real
  %size = select i1 %negative, double %negated, double %real
  %shifted = fdiv double %size, 4294967296.0
  %high = fptoui double %shifted to i32
  %high_real = uitofp i32 %high to double
  %scaled = fmul double %high_real, 4294967296.0
  %rest = fsub double %size, %scaled
  %low = fptoui double %rest to i32
  %high_wide = zext i32 %high to i64
  %low_wide = zext i32 %low to i64
  %placed = shl i64 %high_wide, 32
  %magnitude = or i64 %placed, %low_wide
  %opposite = sub i64 0, %magnitude
  %whole = select i1 %negative, i64 %opposite, i64 %magnitude
  ret i64 %whole
}
"""

TARGETS = {
    "x86_64": Target("x86_64-unknown-linux-gnu", "x86-64"),
    # For this core LLVM would unroll every loop, which doubles the kernel's size.
    "aarch64": Target(
        "aarch64-unknown-linux-gnu", "cortex-a53", options=("-unroll-runtime=false",)
    ),
    "armv7": Target(
        "armv7-unknown-linux-gnueabihf",
        "cortex-a7",
        options=("-expand-div-rem-bits=32",),  # Spells out 64-bit division in line.
        helpers=_ARM_TO_DOUBLE.format(name="__aeabi_l2d", conversion="sitofp")
        + _ARM_TO_DOUBLE.format(name="__aeabi_ul2d", conversion="uitofp")
        + _ARM_FROM_DOUBLE,
    ),
    # Workstations only. They load the object as Numba loads its own, so the settings are Numba's.
    "macos-arm64": Target("arm64-apple-macosx11.0", provides=_MACOS, code_model="large"),
    "macos-x86_64": Target("x86_64-apple-macosx11.0", provides=_MACOS, code_model="large"),
    # llvmlite loads ELF on Windows, not COFF. The calling convention is still Windows'.
    "windows-x86_64": Target(
        "x86_64-pc-windows-msvc-elf", provides=_WINDOWS, relocation="static", code_model="large"
    ),
}


def host_features() -> str:
    """Wider vectors where the processor has them. Only the order of a few sums differs."""
    with suppress(OSError), open("/proc/cpuinfo") as facts:
        if "avx2" in next((line for line in facts if line.startswith("flags")), "").split():
            return "+avx2"
    return ""


def host_target(triple: str) -> Target:
    """The target for a process that LLVM describes by `triple`."""
    is_intel = triple.startswith("x86_64")
    if "-apple-" in triple:
        return TARGETS["macos-x86_64" if is_intel else "macos-arm64"]
    if "-windows-" in triple and is_intel:
        return TARGETS["windows-x86_64"]
    return Target(
        triple, features=host_features(), code_model="small" if "-linux" in triple else "jitdefault"
    )
