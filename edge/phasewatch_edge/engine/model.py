"""A model: what the trainer learned, checked in full before the kernel sees any of it."""

import os
from collections.abc import Mapping
from typing import Any

from phasewatch_edge.channels import Signal
from phasewatch_edge.engine import model_file
from phasewatch_edge.engine.fields import Fields
from phasewatch_edge.engine.state.pipeline import load_plan
from phasewatch_edge.errors import InputError


class Model:
    """`content` is the body of a model file, as in docs/reference/model-format.md."""

    def __init__(self, content: Mapping[str, Any]) -> None:
        self.content = content
        self.signal: Signal = load_plan(Fields(content), None).signal

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole file, or leave what was there."""
        model_file.write(path, self.content)


def load_model(path: str | os.PathLike[str]) -> Model:
    content = model_file.read(path)
    try:
        return Model(content)
    except InputError as error:
        raise InputError(f"{path} is not a valid model: {error}; train it again") from None
