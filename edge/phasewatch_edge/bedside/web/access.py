"""Who may see the page and press its buttons."""

import os
import re
import socket

# This is `hmac.compare_digest` without OpenSSL, which `hmac` would load.
from _operator import _compare_digest
from urllib.parse import quote

from phasewatch_edge.bedside.web.messages import RefusalError, Request
from phasewatch_edge.errors import InputError

TOKEN_VARIABLE = "PHASEWATCH_WEB_TOKEN"
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::[0-9]{1,5})?")
_ADDRESS = re.compile(r"[0-9]+(\.[0-9]+){3}|.*:.*")
_LOOPBACK = re.compile(r"127(\.[0-9]+){3}|::1")
_EVERY_ADDRESS = ("0.0.0.0", "::")


def given_token() -> str:
    given = os.environ.get(TOKEN_VARIABLE, "")
    if given and not re.fullmatch(r"[!-~]{16,256}", given):
        raise InputError(
            f"{TOKEN_VARIABLE} is not a usable token; give 16 to 256 ASCII characters with no space"
        )
    return given


class Access:
    """`host` is as the user gave it; `address` and `port` are what the server listens on."""

    def __init__(self, host: str, address: str, port: int) -> None:
        given = given_token()
        self._token = given or ("" if _LOOPBACK.fullmatch(address) else os.urandom(16).hex())
        self._names = {"localhost", host}
        machine = socket.gethostname().lower()
        if self._token:
            self._names |= {machine, f"{machine}.local"}
        shown = machine if address in _EVERY_ADDRESS else f"[{host}]" if ":" in host else host
        self.url = f"http://{shown}:{port}/"
        if self._token:
            # A token that lasts is kept out of logs.
            self.url += f"?token=${TOKEN_VARIABLE}" if given else f"?token={quote(self._token)}"

    def check_site(self, request: Request) -> None:
        """Refuse what another site makes a browser send, under its own name or under ours."""
        host = request.headers.get("host", "").lower()
        if not self._is_ours(host):
            raise RefusalError(403, "the monitor does not go by this name; use its IP address")
        is_link = request.path == "/" and request.headers.get("sec-fetch-mode") == "navigate"
        sender = request.headers.get("sec-fetch-site", "none")
        scheme, _, site = request.headers.get("origin", f"http://{host}").partition("://")
        # A proxy that adds TLS may rewrite Host. Over HTTPS the browser vouches for the origin.
        is_own = site == host or (scheme, sender) == ("https", "same-origin")
        if not is_own or not (is_link or sender in ("none", "same-origin")):
            raise RefusalError(403, "another site sent this request; open the page itself")

    def check_token(self, request: Request) -> None:
        bearer = request.headers.get("authorization", "").removeprefix("Bearer ")
        offered = request.query.get("token", bearer)
        if self._token and not _compare_digest(offered.encode(), self._token.encode()):
            advice = "the token is missing or wrong; add ?token=TOKEN to the address"
            raise RefusalError(401, advice, "WWW-Authenticate: Bearer")

    def _is_ours(self, host: str) -> bool:
        """Anyone can point a name at this machine, but not a numeric address."""
        if not (match := _HOST.fullmatch(host)):
            return False
        name = match[1] or match[2]
        return name in self._names or bool((_ADDRESS if self._token else _LOOPBACK).fullmatch(name))
