"""A real HTTP server on loopback, which notes what is posted to it."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

SECRET = "s3cret-topic"


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body, status = self.rfile.read(int(self.headers["Content-Length"])), self.server.status
        post = json.loads(body) | {"path": self.path, "headers": self.headers}
        (self.server.posts if status == 200 else self.server.refused).append(post)
        self.send_response(status)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def webhook(tls=None):
    """It answers with its `status`."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.posts, server.refused, server.status = [], [], 200
        server.url = f"http{'s' * bool(tls)}://127.0.0.1:{server.server_port}/{SECRET}"
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()
