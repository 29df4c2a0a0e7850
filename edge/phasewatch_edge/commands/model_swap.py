"""Gives a running monitor another model, and tells an installer what became of it."""

import logging
import os
import threading
from contextlib import suppress
from functools import partial

from phasewatch_edge.bedside.alarms.table import Record
from phasewatch_edge.bedside.bed import Bed
from phasewatch_edge.engine.model import Model, load_model
from phasewatch_edge.errors import InputError

log = logging.getLogger(__name__)

# In a service's runtime folder. It is taken in place of the installed model, which the installer
# replaces only afterwards: a restart must never find a model that was refused.
OFFER_NAME = "offer.msgpack"


class ModelSwap:
    def __init__(self, bed: Bed, path: str) -> None:
        self._bed, self._path, self._reading = bed, path, threading.Lock()
        self.outcome: Record = {"reloads": 0, "refusal": ""}

    def reload(self) -> None:
        """The file is read on a thread, since checking it takes a small device a while."""
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self) -> None:
        with self._reading:
            folder = os.environ.get("RUNTIME_DIRECTORY")
            offer = os.path.join(folder, OFFER_NAME) if folder else ""
            path = offer if os.path.isfile(offer) else self._path
            try:
                self._bed.soon(partial(self._take, load_model(path)))
            except InputError as error:
                self._bed.soon(partial(self._answer, str(error)))
            if path == offer:
                with suppress(OSError):
                    os.remove(offer)

    def _take(self, model: Model) -> None:
        try:
            self._bed.set_model(model)
        except InputError as error:
            self._answer(str(error))
        else:
            self._answer("")

    def _answer(self, refusal: str) -> None:
        if refusal:
            log.warning("keeping the old model: %s", refusal)
        else:
            log.info("Now watching with the new %s", self._path)
        self.outcome |= {"reloads": self.outcome["reloads"] + 1, "refusal": refusal}
