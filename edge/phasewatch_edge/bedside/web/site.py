"""Serves a page, its scripts and its routes, to those who may see them."""

import json
import logging
import os
from collections.abc import Callable, Iterable, Mapping

from phasewatch_edge.bedside.alarms.table import PAUSE_SECONDS, Record
from phasewatch_edge.bedside.sound import tones
from phasewatch_edge.bedside.web.access import Access, given_token
from phasewatch_edge.bedside.web.messages import RefusalError, Request, response
from phasewatch_edge.bedside.web.server import Server, page_address

log = logging.getLogger(__name__)

FOLDER = os.path.dirname(__file__)
_KINDS = {".css": "text/css", ".js": "text/javascript"}

# By path: the method, and what answers it.
Routes = Mapping[str, tuple[str, Callable[[Request], Record | None]]]


class Site:
    """The page may use the scripts and styles beside it, and those of the bedside page."""

    def __init__(
        self, address: str, page: str, routes: Routes, on_trouble: Callable[[str | None], None]
    ) -> None:
        self._html, self._routes = _load_html(page), routes
        self._assets = _load_assets(dict.fromkeys((FOLDER, os.path.dirname(page))))
        self._host, port = page_address(address)
        given_token()
        self.url = ""
        self._server = Server((self._host, port), self._open, self._answer, on_trouble)

    def close(self) -> None:
        self._server.close()

    def _open(self, address: str, port: int) -> None:
        self._access = Access(self._host, address, port)
        self.url = self._access.url
        log.info("The page is at %s", self.url)

    def _answer(self, request: Request) -> bytes:
        self._access.check_site(request)
        # Styles and scripts are the same for everyone, and a browser sends no token for them.
        if request.method == "GET" and request.path in self._assets:
            return self._assets[request.path]
        self._access.check_token(request)
        if (request.method, request.path) == ("GET", "/"):
            return self._html
        if request.path not in self._routes:
            raise RefusalError(404, "there is nothing here; the page is at /")
        method, action = self._routes[request.path]
        if request.method != method:
            raise RefusalError(405, f"use {method}", f"Allow: {method}")
        return response(json.dumps(action(request), allow_nan=False).encode(), "application/json")


def _read(path: str) -> bytes:
    with open(path, "rb") as file:
        return file.read()


def _load_html(path: str) -> bytes:
    """The page brings its sounds along, since it needs them most when nothing answers."""
    sounds = {
        "bursts": {priority: burst._asdict() for priority, burst in tones.BURSTS.items()},
        "pitch": tones.PITCH,
        "pulse_seconds": tones.PULSE_SECONDS,
        "pause_seconds": PAUSE_SECONDS,
    }
    return response(_read(path).replace(b"{sounds}", json.dumps(sounds).encode()), "text/html")


def _load_assets(folders: Iterable[str]) -> dict[str, bytes]:
    return {
        f"/{name}": response(_read(os.path.join(folder, name)), kind)
        for folder in folders
        for name in os.listdir(folder)
        if (kind := _KINDS.get(os.path.splitext(name)[1]))
    }
