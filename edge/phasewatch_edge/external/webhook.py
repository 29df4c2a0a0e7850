"""Posts JSON to an address. The address is a secret, so no error repeats any part of it."""

import base64
import http.client
import json
import re
import ssl
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote, urlsplit

from phasewatch_edge.errors import InputError

ANSWER_SECONDS = 10.0
# What an address may hold, but for the apostrophe: a service keeps it between two of those.
_ADDRESS = r"[A-Za-z0-9._~:/?@!$&*+(),;=%\[\]-]{1,2000}"


class WebhookError(Exception):
    pass


@dataclass(frozen=True, repr=False)
class Webhook:
    host: str
    port: int
    is_secure: bool
    path: str
    headers: dict[str, str]

    def post(self, body: dict[str, Any], headers: dict[str, str]) -> None:
        """It blocks. A redirection is not followed, since it would lose the body."""
        kind = http.client.HTTPSConnection if self.is_secure else http.client.HTTPConnection
        headers = self.headers | headers | {"Content-Type": "application/json"}
        try:
            with closing(kind(self.host, self.port, timeout=ANSWER_SECONDS)) as connection:
                connection.request("POST", self.path, json.dumps(body).encode(), headers)
                status = connection.getresponse().status
        except ssl.SSLCertVerificationError:
            raise WebhookError(
                "the server's certificate is not trusted; check the address and this device's clock"
            ) from None
        except (OSError, http.client.HTTPException) as error:
            cause = getattr(error, "strerror", None) or "no proper answer"
            raise WebhookError(f"cannot reach the server ({cause})") from None
        if not 200 <= status < 300:
            raise WebhookError(f"the server answers with status {status}; check the address")


def read_webhook(url: str) -> Webhook:
    with suppress(ValueError):
        parts, headers = urlsplit(url), {"User-Agent": "phasewatch"}
        host, is_secure = parts.hostname or "", parts.scheme == "https"
        if (
            re.fullmatch(_ADDRESS, url)
            and parts.scheme in ("http", "https")
            and host.encode("idna")
        ):
            if parts.username is not None:
                pair = unquote(f"{parts.username}:{parts.password or ''}").encode()
                headers["Authorization"] = f"Basic {base64.b64encode(pair).decode()}"
            path = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
            return Webhook(host, parts.port or (443 if is_secure else 80), is_secure, path, headers)
    raise InputError(
        "--notify is not an address; give https://HOST/PATH, with any space, quote, # or accent "
        "written as %XX"
    )
