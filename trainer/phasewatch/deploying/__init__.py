"""Puts a model on a bed, and fetches the bed's recording, over the user's own ssh."""

import logging
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

from phasewatch.bundling import write_bundle
from phasewatch.deploying.connection import Connection
from phasewatch_edge import InputError, Model
from phasewatch_edge.commands.in_bundle import MACHINES

_log = logging.getLogger("phasewatch")


def deploy(bed: Connection, model: Model, request: dict[str, Any]) -> None:
    """`request` is for the bundle's own `update`, which does the work."""
    if (target := MACHINES.get(bed.facts["machine"])) is None:
        raise InputError(f"{bed.host} is not Linux on aarch64, armv7 or x86_64, which bundles need")
    words = " ".join(request.get("words") or ())
    mqtt = bool(re.search(r"(?i)mqtts?://", words)) if words else bed.facts["uses_mqtt"]
    with tempfile.TemporaryDirectory() as folder:
        write_bundle(model, target, bundle := Path(folder, "bundle"), mqtt=mqtt)
        packed = Path(shutil.make_archive(str(bundle), "zip", bundle)).read_bytes()
    _log.info("Copying a bundle for %s to %s, %d KB.", target, bed.host, len(packed) // 1000)
    bed.update(packed, request)
