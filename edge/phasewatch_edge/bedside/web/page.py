"""The output behind `--web`: what each address of the page answers."""

import json
import logging
import math
import os
import time
from collections.abc import Callable
from typing import ClassVar

from phasewatch_edge.bedside import tones
from phasewatch_edge.bedside.annunciator import PAUSE_SECONDS, Record
from phasewatch_edge.bedside.desk import Desk, Output
from phasewatch_edge.bedside.web.access import Access
from phasewatch_edge.bedside.web.history import History
from phasewatch_edge.bedside.web.messages import RefusalError, Request, response
from phasewatch_edge.bedside.web.scene import Scene
from phasewatch_edge.bedside.web.server import Server, listen

log = logging.getLogger(__name__)

_KINDS = {".css": "text/css", ".js": "text/javascript"}


class Page(Output):
    def __init__(self, desk: Desk, address: str) -> None:
        self._desk, self._history = desk, History()
        self._scene: Scene | None = None
        self._samples, self._sampled_at = 0, -math.inf
        # Alarm ids may start again after a restart, so an acknowledgement names its run.
        self._run = os.urandom(8).hex()
        self._html, self._assets = _load_html(), _load_assets()
        listener, host = listen(address)
        try:
            self._access = Access(host, *listener.getsockname()[:2])
        except BaseException:
            listener.close()
            raise
        self.url = self._access.url
        self._server = Server(listener, self._answer, lambda text: desk.trouble("--web", text))
        log.info("The page is at %s", self.url)

    def take(self, record: Record) -> None:
        if record.get("state") == "raised":
            self._history.add(record, self._desk.recent)

    def turn(self) -> None:
        if self._desk.recent.end != self._samples:
            self._samples, self._sampled_at = self._desk.recent.end, time.monotonic()
        self._history.collect()

    def close(self) -> None:
        self._server.close()

    def _answer(self, request: Request) -> bytes:
        self._access.check_site(request)
        # Styles and scripts are the same for everyone, and a browser sends no token for them.
        if request.method == "GET" and request.path in self._assets:
            return self._assets[request.path]
        self._access.check_token(request)
        if (request.method, request.path) == ("GET", "/"):
            return self._html
        if request.path not in self.ROUTES:
            raise RefusalError(404, "there is nothing here; the page is at /")
        method, action = self.ROUTES[request.path]
        if request.method != method:
            raise RefusalError(405, f"use {method}", f"Allow: {method}")
        return response(
            json.dumps(action(self, request), allow_nan=False).encode(), "application/json"
        )

    def _state(self, request: Request) -> Record:
        scene, state = self._current_scene(), self._desk.state()
        state["scores"] = {name: _finite(score) for name, score in state["scores"].items()}
        state["sample_age_seconds"] = _finite(time.monotonic() - self._sampled_at)
        state |= {"run": self._run, "history": self._history.listed()}
        if request.query.get("scene") != scene.name:
            state["scene"], news = scene.layout(), scene.news(0, 0)
        else:
            news = scene.news(request.number("since", 0), request.number("lane", 0))
        drift = self._desk.runner().drift_correction(scene.portrait_channel)
        return state | {"news": news | {"drift": drift}}

    def _current_scene(self) -> Scene:
        runner, recent, scene = self._desk.runner(), self._desk.recent, self._scene
        model = runner.model
        # A new runner is ahead of the samples until the next of them arrive.
        is_fed = runner.channels == recent.channels
        if scene is None or (is_fed and (scene.model is not model or scene.recent is not recent)):
            scene = self._scene = Scene(model, recent)
        return scene

    def _strip(self, request: Request) -> Record:
        if strip := self._history.strip(request.number("id")):
            return strip
        raise RefusalError(404, "that alarm is no longer kept; see the log")

    def _acknowledge(self, request: Request) -> None:
        newest = request.number("id")
        if request.query.get("run") != self._run:
            raise RefusalError(409, "that is not this run of the monitor; read /state again")
        self._desk.acknowledge(newest)

    def _pause(self, _: Request) -> None:
        self._desk.pause()

    def _resume(self, _: Request) -> None:
        self._desk.resume()

    def _relearn(self, _: Request) -> None:
        if refusal := self._desk.runner().relearner.refusal():
            raise RefusalError(409, f"cannot relearn: {refusal}")
        self._desk.soon(lambda: self._desk.runner().relearner.begin())

    def _undo_relearn(self, _: Request) -> None:
        self._desk.soon(lambda: self._desk.runner().relearner.undo())

    # These are stable, and docs/web.md lists them.
    ROUTES: ClassVar[dict[str, tuple[str, Callable[["Page", Request], Record | None]]]] = {
        "/state": ("GET", _state),
        "/strip": ("GET", _strip),
        "/acknowledge": ("POST", _acknowledge),
        "/pause": ("POST", _pause),
        "/resume": ("POST", _resume),
        "/relearn": ("POST", _relearn),
        "/undo-relearn": ("POST", _undo_relearn),
    }


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _read(name: str) -> bytes:
    with open(os.path.join(os.path.dirname(__file__), name), "rb") as file:
        return file.read()


def _load_html() -> bytes:
    """The page brings its sounds along, since it needs them most when nothing answers."""
    sounds = {
        "bursts": {priority: burst._asdict() for priority, burst in tones.BURSTS.items()},
        "pitch": tones.PITCH,
        "pulse_seconds": tones.PULSE_SECONDS,
        "pause_seconds": PAUSE_SECONDS,
    }
    html = _read("page.html").replace(b"{sounds}", json.dumps(sounds).encode())
    return response(html, "text/html")


def _load_assets() -> dict[str, bytes]:
    return {
        f"/{name}": response(_read(name), kind)
        for name in os.listdir(os.path.dirname(__file__))
        if (kind := _KINDS.get(os.path.splitext(name)[1]))
    }
