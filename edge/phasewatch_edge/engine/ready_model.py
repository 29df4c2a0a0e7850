"""The model that comes with phasewatch, and the name that stands for it."""

import os

NAME = "ecg"


def ready_path() -> str:
    """A wheel carries models/ inside this package. In a clone it lies beside edge/."""
    package = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    clone, folder = os.path.split(os.path.dirname(package))
    is_clone = folder == "edge" and not os.path.isdir(os.path.join(package, "models"))
    return os.path.join(clone if is_clone else package, "models", f"{NAME}.msgpack")


def is_ready_name(path: str | os.PathLike[str]) -> bool:
    """A user's own file of that name wins. A folder does not, as it cannot be a model."""
    return os.fspath(path) == NAME and not os.path.isfile(path) and os.path.isfile(ready_path())
