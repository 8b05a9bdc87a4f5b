"""Receive signed webhooks: QUIETFRAME_WEBHOOK_SECRET=… python examples/webhook.py PORT."""

import base64
import hmac
import json
import os
import sys
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

if len(sys.argv) != 2 or "QUIETFRAME_WEBHOOK_SECRET" not in os.environ:
    sys.exit(__doc__)
TEXT = os.environ["QUIETFRAME_WEBHOOK_SECRET"]
SECRET = base64.b64decode(TEXT[6:]) if TEXT.startswith("whsec_") else TEXT.encode()


def genuine(id: str, timestamp: str, signature: str, body: bytes) -> bool:
    """Whether the service signed this body, and did so in the last five minutes."""
    digest = hmac.digest(SECRET, f"{id}.{timestamp}.".encode() + body, "sha256")
    signed = hmac.compare_digest(b"v1," + base64.b64encode(digest), signature.encode())
    return signed and abs(time.time() - int(timestamp)) < 300


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        body = self.rfile.read(min(int(self.headers.get("Content-Length", 0)), 2**24))
        id, sent, signature = (
            self.headers.get(f"webhook-{h}", "") for h in ("id", "timestamp", "signature")
        )
        if accepted := genuine(id, sent, signature, body):
            # A call can arrive twice, with the same id.
            event = json.loads(body)
            print(event["type"], event["data"]["id"], flush=True)
        self.send_response(204 if accepted else 401)
        self.end_headers()


HTTPServer(("127.0.0.1", int(sys.argv[1])), Receiver).serve_forever()
