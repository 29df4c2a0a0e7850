"""Finds the compiled kernel and loads it."""

import ctypes
import functools
import os
from collections.abc import Callable
from importlib import import_module

ENTRY_POINT = "phasewatch_run"
BUNDLED = os.path.join(os.path.dirname(__file__), "kernel.so")

Kernel = Callable[[int, int, int, int, int], int]
_PROTOTYPE = ctypes.CFUNCTYPE(
    ctypes.c_int32,
    ctypes.c_void_p,
    ctypes.c_int32,
    ctypes.c_void_p,
    ctypes.c_int32,
    ctypes.c_void_p,
)


@functools.cache
def load_kernel() -> Kernel:
    """A device brings its library. Only a workstation has the compiler to fall back on."""
    if os.path.exists(BUNDLED):
        return _PROTOTYPE(entry_address(BUNDLED))
    return _PROTOTYPE(import_module("phasewatch.compiler").host_entry_address())


def entry_address(path: str) -> int:
    # The library is linked against nothing, so that one file serves every C library.
    if not hasattr(ctypes.CDLL(None), "log"):
        ctypes.CDLL("libm.so.6", ctypes.RTLD_GLOBAL)
    return int(ctypes.cast(ctypes.CDLL(path)[ENTRY_POINT], ctypes.c_void_p).value or 0)
