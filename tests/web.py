"""A plain client for the bedside page."""

import base64
import http.client
import json
import re
import socket
from contextlib import ExitStack, closing, contextmanager
from urllib.parse import urlsplit

import numpy as np


def announced_url(process):
    for line in process.stderr:
        if found := re.search(r"http://\S+", line.decode()):
            return found[0]
    raise AssertionError("the monitor ended without naming its page")


def connect(url):
    return socket.create_connection(("127.0.0.1", urlsplit(url).port), 10)


@contextmanager
def stalled_clients(url, count):
    """A third say nothing, a third stop in mid-request, and a third never read their answer."""
    whole = b"GET /state HTTP/1.1\r\nHost: localhost\r\n\r\n"
    with ExitStack() as stack:
        clients = [stack.enter_context(socket.socket()) for _ in range(count)]
        for index, client in enumerate(clients):
            client.settimeout(10)
            client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            client.connect(("127.0.0.1", urlsplit(url).port))
            client.sendall((b"", whole[:20], whole)[index % 3])
        yield clients


def ask(url, path, method="GET", **headers):
    with closing(http.client.HTTPConnection("127.0.0.1", urlsplit(url).port, timeout=10)) as client:
        client.request(method, path, headers={k.replace("_", "-"): v for k, v in headers.items()})
        reply = client.getresponse()
        reply.body = reply.read()
        return reply


def state_at(url, query=""):
    return json.loads(ask(url, f"/state?{query}").body)


def unpacked(text):
    return np.frombuffer(base64.b64decode(text), "<f4")


# The lengths of the bursts that a page plays, and a script that counts a canvas's green pixels.
HIGH, MEDIUM, LOW = 3.4, 0.85, 0.5
INK = """canvas => canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data
    .filter((value, at, all) => at % 4 == 1 && value > 200 && all[at - 1] < 99).length"""
# The share of a canvas's height between the highest and the lowest of its green pixels.
SWING = """(canvas, fewest) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const rows = [];
    for (let at = 0; at < data.length; at += 4) {
        if (data[at + 1] > 200 && data[at] < 99) rows.push(Math.floor(at / 4 / canvas.width));
    }
    return rows.length > (fewest ?? 500) ? (rows.at(-1) - rows[0]) / canvas.height : null;
}"""


def opened(page, station):
    """Touches the page, so that it may sound, and gives its headline."""
    page.goto(station.page.url)
    page.click("#headline")
    return page.locator("#headline")
