import subprocess
import sys

import pytest

from phasewatch import compiler
from phasewatch.compiler.symbols import undefined_symbols
from phasewatch.compiler.targets import TARGETS, host_target

# A large frame, loops that fill with zero and with a pattern, and a sine beside a cosine.
DEMANDING = """
declare double @llvm.sin.f64(double)
declare double @llvm.cos.f64(double)
define double @phasewatch_run(ptr noalias %zeros, ptr noalias %ones, i64 %count, double %angle) {
entry:
  %frame = alloca [20000 x double]
  br label %loop
loop:
  %index = phi i64 [0, %entry], [%next, %loop]
  %zero = getelementptr inbounds double, ptr %zeros, i64 %index
  store double 0.0, ptr %zero
  %one = getelementptr inbounds double, ptr %ones, i64 %index
  store double 1.0, ptr %one
  %next = add nuw nsw i64 %index, 1
  %more = icmp ult i64 %next, %count
  br i1 %more, label %loop, label %done
done:
  %slot = getelementptr double, ptr %frame, i64 %count
  store volatile double %angle, ptr %slot
  %sine = call double @llvm.sin.f64(double %angle)
  %cosine = call double @llvm.cos.f64(double %angle)
  %sum = fadd double %sine, %cosine
  ret double %sum
}
"""
ALLOCATING = """
declare ptr @malloc(i64)
define ptr @phasewatch_run() nounwind { %p = call ptr @malloc(i64 8)  ret ptr %p }
"""
# The call to fmod is in the object alone, so a check of the LLVM code would miss it.
REMAINDER = """
define double @phasewatch_run(double %a, double %b) { %r = frem double %a, %b  ret double %r }
"""
# How each workstation's object starts, and what its system's own libraries export.
COMMON = {"cos", "exp", "exp2", "floor", "ldexp", "log", "pow", "sin", "sqrt"}
COMMON |= {"memcpy", "memmove", "memset"}
LIBSYSTEM = COMMON | {"memset_pattern16", "bzero", "__sincos_stret", "__exp10"}
WORKSTATIONS = {
    "macos-arm64": (b"\xcf\xfa\xed\xfe\x0c\0\0\x01", LIBSYSTEM),
    "macos-x86_64": (b"\xcf\xfa\xed\xfe\x07\0\0\x01", LIBSYSTEM | {"__bzero"}),
    "windows-x86_64": (b"\x7fELF\x02", COMMON | {"__chkstk"}),
}


@pytest.fixture
def emit(tmp_path):
    """In a process of its own, because a target's LLVM options cannot be taken back."""

    def run(source, target):
        (tmp_path / "in.ll").write_text(source)
        command = [sys.executable, "-m", "phasewatch.compiler.emit", "in.ll", target, "out.o"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(done.stderr)
        return (tmp_path / "out.o").read_bytes()

    return run


@pytest.mark.parametrize("target", WORKSTATIONS)
def test_the_kernel_needs_only_what_the_workstation_has(target):
    start, exported = WORKSTATIONS[target]
    code = compiler.build_object(target).read_bytes()
    assert code.startswith(start)
    assert {"log"} <= undefined_symbols(code) <= exported


@pytest.mark.parametrize(
    ("target", "needed"),
    [
        ("x86_64", {"memset", "sincos"}),
        ("aarch64", {"memset", "sincos"}),
        ("armv7", {"memset", "sincos"}),
        ("macos-arm64", {"bzero", "memset_pattern16", "__sincos_stret"}),
        ("macos-x86_64", {"__bzero", "memset_pattern16", "__sincos_stret"}),
        ("windows-x86_64", {"memset", "sin", "cos", "__chkstk"}),
    ],
)
def test_large_frames_and_fill_loops_build(target, needed, emit):
    assert undefined_symbols(emit(DEMANDING, target)) == needed


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize(
    ("source", "symbol"), [(ALLOCATING, "malloc"), (REMAINDER, "fmod")], ids=["malloc", "fmod"]
)
def test_a_kernel_that_needs_anything_else_does_not_build(source, symbol, target, emit):
    with pytest.raises(RuntimeError, match=rf"needs \['{symbol}'\] on {target}"):
        emit(source, target)


@pytest.mark.parametrize(
    ("triple", "target"),
    [
        ("arm64-apple-darwin24.1.0", "macos-arm64"),
        ("x86_64-apple-darwin22.6.0", "macos-x86_64"),
        ("x86_64-pc-windows-msvc", "windows-x86_64"),
    ],
)
def test_a_workstation_builds_the_target_that_is_tested_here(triple, target):
    assert host_target(triple) is TARGETS[target]
