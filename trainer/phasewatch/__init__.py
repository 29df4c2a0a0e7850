"""The workstation: recordings, training, scanning and the command."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from phasewatch_edge import InputError, Model, load_model

if TYPE_CHECKING:
    from phasewatch.dynamics.itd import decompose
    from phasewatch.recordings import Recording, read
    from phasewatch.scanning.scan import Scan, scan
    from phasewatch.training.train import train

__all__ = [
    "InputError",
    "Model",
    "Recording",
    "Scan",
    "decompose",
    "load_model",
    "read",
    "scan",
    "train",
]

# Loaded on first use, so that `--help` and `run` do not wait for NumPy.
_HOMES = {
    "decompose": "dynamics.itd",
    "Recording": "recordings",
    "read": "recordings",
    "Scan": "scanning.scan",
    "scan": "scanning.scan",
    "train": "training.train",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'phasewatch' has no attribute {name!r}")
    return getattr(import_module(f"phasewatch.{_HOMES[name]}"), name)
