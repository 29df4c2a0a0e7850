"""The page behind a proxy that adds TLS."""

import re
import socketserver
import ssl
import subprocess
import threading
from contextlib import contextmanager, suppress

import pytest
from playwright.sync_api import expect

from tests import signals
from tests.bedside import watching
from tests.web import connect


@contextmanager
def proxy(url, certificate, host):
    """Gives its port. With a `host`, it puts that in place of the browser's."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate)

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError), context.wrap_socket(self.request, server_side=True) as browser:
                request = browser.recv(65536)
                with connect(url) as monitor:
                    monitor.sendall(re.sub(rb"Host: \S+", host, request) if host else request)
                    while answer := request and monitor.recv(65536):
                        browser.sendall(answer)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


@pytest.mark.parametrize("host", [None, b"Host: 127.0.0.1"])
def test_the_page_loads_and_its_buttons_work(host, browser, board, program, tmp_path):
    pem = tmp_path / "proxy.pem"
    make = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=localhost"]
    subprocess.run(
        [program("openssl"), *make, "-keyout", pem, "-out", pem], check=True, capture_output=True
    )
    with (
        watching("ecg", board.path, "--web", 0) as station,
        proxy(station.page.url, pem, host) as port,
        browser.new_context(ignore_https_errors=True) as context,
    ):
        board.play(signals.ecg(600, onset=10), 250, speed=10, stated=True)
        (page := context.new_page()).goto(f"https://localhost:{port}/")
        expect(page.locator("#headline")).to_have_text("Ventricular fibrillation")
        page.click("#acknowledge")
        expect(page.locator("#headline")).to_contain_text("(acknowledged)")
