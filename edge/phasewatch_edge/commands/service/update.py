"""The bed's side of `phasewatch deploy`: it swaps the model if it can, and else installs."""

import argparse
import json
import logging
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from phasewatch_edge.bedside.log.reading import latest_patient_id
from phasewatch_edge.commands.in_bundle import MODEL_NAME, SELF_TEST_NAME
from phasewatch_edge.commands.model_swap import OFFER_NAME
from phasewatch_edge.commands.service import systemctl
from phasewatch_edge.commands.service.install import as_root, check_settings, replace_service
from phasewatch_edge.commands.service.places import Places
from phasewatch_edge.commands.service.settings import Settings
from phasewatch_edge.commands.service.systemctl import SERVICE, ServiceState
from phasewatch_edge.errors import InputError

log = logging.getLogger(__name__)

_MODEL_FILES = (MODEL_NAME, SELF_TEST_NAME)
_CODE = ("*.py", "*.so", "*.js", "*.css", "*.html", "*.service")
_ANSWER_SECONDS, _LOOK_SECONDS = 60.0, 0.1


def update(bundle: str, parser: argparse.ArgumentParser) -> None:
    """Standard input says what is wanted, as JSON.

    `words` are the source and options, or none to keep them. `back` asks for the bundle before.
    `patient_id` comes with a model that was learned here: it is for that patient only, and is
    swapped in whatever release the bed runs.
    """
    request = json.load(sys.stdin)
    os.umask(0o022)
    with as_root():
        places, words, service = Places(""), request.get("words"), systemctl.service_state()
        settings = Settings.typed(words, parser.parse_args(words).notify) if words else None
        if request.get("back"):
            if not (places.old / MODEL_NAME).exists():
                raise InputError("this bed has had only one deployment, so there is no way back")
            bundle, settings = str(places.old), places.old_settings()
        settings = settings or places.settings()
        if not settings.words:
            raise InputError("this is the bed's first deployment; give its SOURCE after the host")
        is_learned = "patient_id" in request
        if is_learned:
            _check_patient(service, request["patient_id"])
        can_swap = (
            service.is_active and "reloads" in service.facts and settings == places.settings()
        )
        if can_swap and (is_learned or _has_same_code(Path(bundle), places.home)):
            _swap(places, Path(bundle), service)
        else:
            check_settings(arguments := parser.parse_args(settings.words), settings)
            if service.is_active:
                log.info("More than the model differs, so the monitor will restart.")
            replace_service(bundle, arguments, settings)
        _report(systemctl.service_state())


def _check_patient(service: ServiceState, patient_id: int) -> None:
    if (folder := service.facts.get("log")) and latest_patient_id(folder) != patient_id:
        raise InputError("the bed has had a new patient since this model was learned; learn again")


def _has_same_code(bundle: Path, home: Path) -> bool:
    names = [path.relative_to(bundle) for pattern in _CODE for path in bundle.rglob(pattern)]
    return all(_content(bundle / name) == _content(home / name) for name in names)


def _content(path: Path) -> bytes | None:
    return path.read_bytes() if path.is_file() else None


def _swap(places: Places, bundle: Path, service: ServiceState) -> None:
    files = {name: (bundle / name).read_bytes() for name in _MODEL_FILES}
    if files[MODEL_NAME] == _content(places.home / MODEL_NAME):
        # The way back stays. It is offered all the same, in case a swap was cut off halfway.
        _offer(files[MODEL_NAME], service)
        print("The bed had this model already.")
        return
    if bundle != places.old:
        _self_test(bundle)
    with places.amending(files):
        _offer(files[MODEL_NAME], systemctl.service_state())
    print("Swapped the model between two samples.")


def _self_test(bundle: Path) -> None:
    sys.stdout.flush()
    if subprocess.run([sys.executable, "-B", bundle, "--self-test"]).returncode:
        raise InputError("the model failed its self-test on this device, so nothing was changed")


def _offer(model: bytes, before: ServiceState) -> None:
    """Returns once the monitor has taken it."""
    offer = systemctl.STATE_FILE.with_name(OFFER_NAME)
    # The folder is the service's own, so root must follow no link that it finds there.
    descriptor, partial = tempfile.mkstemp(dir=offer.parent)
    with open(descriptor, "wb") as stream:
        os.fchmod(descriptor, 0o644)
        stream.write(model)
    os.replace(partial, offer)
    try:
        systemctl.demand("reload", SERVICE)
        if refusal := _await_answer(before):
            raise InputError(f"the bed keeps its model: {refusal}")
    finally:
        offer.unlink(missing_ok=True)


def _await_answer(before: ServiceState) -> str:
    deadline = time.monotonic() + _ANSWER_SECONDS
    while time.monotonic() < deadline:
        now = systemctl.service_state()
        if now.invocation != before.invocation or "reloads" not in now.facts:
            break
        if now.facts["reloads"] != before.facts.get("reloads"):
            return str(now.facts["refusal"])
        time.sleep(_LOOK_SECONDS)
    raise InputError("the monitor did not take the model; see `journalctl -u phasewatch`")


def _report(service: ServiceState) -> None:
    if "watching" in service.facts:
        verb = "watches" if service.has_samples else "is set to watch"
        print(f"The bed now {verb} {service.facts['watching']}.")
    print(f"Its state: {service.status}")
