"""A loopback server that plays a camera or a proxy."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer


@contextmanager
def stand_in(answer):
    """A loopback server. ``answer(handler, body)`` gives the status, headers and body."""

    class Handler(BaseHTTPRequestHandler):
        def respond(self):
            body = b""
            if self.headers.get("Transfer-Encoding"):
                while size := int(self.rfile.readline(), 16):
                    body += self.rfile.read(size + 2)[:-2]
                self.rfile.readline()
            status, headers, content = answer(self, body)
            self.send_response(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(content)

        do_GET = do_POST = respond

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()
