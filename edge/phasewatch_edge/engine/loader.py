"""Finds the compiled kernel and loads it."""

import ctypes
import functools
import os
import sys
from collections.abc import Callable

from phasewatch_edge.errors import InputError

ENTRY_POINT = "phasewatch_run"
BUNDLED = os.path.join(os.path.dirname(__file__), "kernel.so")
# Where a package that can build the kernel registers a function that gives its address.
_PROVIDERS = "phasewatch_edge.kernel"

Kernel = Callable[..., int]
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
    """A device brings its library. On a workstation, an installed package provides one."""
    return _PROTOTYPE(entry_address(BUNDLED) if os.path.exists(BUNDLED) else _provided_address())


def entry_address(path: str) -> int:
    if sys.platform != "linux":
        raise InputError("a bundle runs on Linux only; use `phasewatch run` on this system")
    # The library is linked against nothing, so that one file serves every C library.
    if not hasattr(ctypes.CDLL(None), "log"):
        ctypes.CDLL("libm.so.6", ctypes.RTLD_GLOBAL)
    return int(ctypes.cast(ctypes.CDLL(path)[ENTRY_POINT], ctypes.c_void_p).value or 0)


def _provided_address() -> int:
    # Slow to import, and a device never gets here.
    from importlib.metadata import entry_points

    for provider in entry_points(group=_PROVIDERS):
        return int(provider.load()())
    raise InputError("there is no compiled kernel; copy the bundle again, or reinstall phasewatch")
