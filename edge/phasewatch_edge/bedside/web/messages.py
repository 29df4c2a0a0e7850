"""The little of HTTP that the page needs: requests without a body, one to a connection.

`http.server` would import email, ssl and hashlib, which cost a small device several megabytes.
"""

import re
from typing import NamedTuple
from urllib.parse import unquote

_REQUEST_LINE = re.compile(r"([A-Z]+) (/[!-~]*) HTTP/1\.[01]")
_HEADER = re.compile(r"([\w!#$%&'*+.^`|~-]+):([^\r\n\0]*)")
_REASONS = {
    200: "OK",
    400: "Bad Request",
    401: "Unauthorized",
    403: "Forbidden",
    404: "Not Found",
    405: "Method Not Allowed",
    409: "Conflict",
    413: "Content Too Large",
    431: "Request Header Fields Too Large",
    500: "Internal Server Error",
}
_ALWAYS = (
    "Connection: close",
    "Cache-Control: no-store",
    "Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self'; "
    "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "Cross-Origin-Opener-Policy: same-origin",
    "Cross-Origin-Resource-Policy: same-origin",
    "Referrer-Policy: same-origin",
    "X-Content-Type-Options: nosniff",
    "X-Frame-Options: DENY",
)


class RefusalError(Exception):
    def __init__(self, status: int, advice: str, *headers: str) -> None:
        super().__init__(advice)
        self.response = response(f"{advice}\n".encode(), "text/plain", status, *headers)


class Request(NamedTuple):
    method: str
    path: str
    query: dict[str, str]
    headers: dict[str, str]  # By lower-case name.

    def number(self, name: str, default: int | None = None) -> int:
        text = self.query.get(name, str(default))
        if not re.fullmatch(r"[0-9]{1,18}", text):
            raise RefusalError(400, f"give {name} as a whole number from 0")
        return int(text)


def parse_request(head: bytes) -> Request:
    first, *lines = head.decode("latin-1").split("\r\n")
    if not (start := _REQUEST_LINE.fullmatch(first)):
        raise RefusalError(400, "this is not an HTTP/1 request; use a browser")
    headers: dict[str, str] = {}
    for line in lines:
        if not (header := _HEADER.fullmatch(line)):
            raise RefusalError(400, "a header is malformed; use a browser")
        # A repeated Host or Origin becomes a list, which no check accepts.
        name, value = header[1].lower(), header[2].strip()
        headers[name] = f"{headers[name]}, {value}" if name in headers else value
    if headers.get("content-length", "0") != "0" or "transfer-encoding" in headers:
        raise RefusalError(413, "no request takes a body; leave it out")
    path, _, query = start[2].partition("?")
    pairs = (pair.partition("=") for pair in query.split("&"))
    return Request(start[1], path, {name: unquote(value) for name, _, value in pairs}, headers)


def response(body: bytes, kind: str, status: int = 200, *headers: str) -> bytes:
    lines = (
        f"HTTP/1.1 {status} {_REASONS[status]}",
        f"Content-Type: {kind}; charset=utf-8",
        f"Content-Length: {len(body)}",
        *_ALWAYS,
        *headers,
    )
    return "\r\n".join(lines).encode() + b"\r\n\r\n" + body
