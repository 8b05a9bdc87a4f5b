import base64
import hmac
import json
import queue
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.deploy.processes import PATIENCE, photo, serve, until

_, PNG = photo(side=32)
KEY = b"a key that only we two know"


@pytest.fixture
def receiver():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            status, body = server.status, self.rfile.read(int(self.headers["Content-Length"]))
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            server.calls.put((status, self.path, self.headers, body))

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.calls, server.status = queue.Queue(), 307
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def test_webhooks_are_off_until_a_host_is_listed(service):
    response = service.post("/v1/jobs?webhook=http://127.0.0.1/", content=PNG)
    assert (response.status_code, response.json()["code"]) == (422, "webhook_not_allowed")


def test_a_webhook_is_signed_never_redirected_and_outlives_its_service_and_job(tmp_path, receiver):
    host = f"127.0.0.1:{receiver.server_port}"
    secret = "whsec_" + base64.b64encode(KEY).decode()
    settings = {"workers": 0, "webhook_hosts": host, "webhook_secret": secret, "result_ttl": 1}
    hook = {"webhook": f"http://{host}/ended?token=t0ken"}
    with serve(tmp_path, **settings) as first:
        for url in f"http://localhost:{receiver.server_port}/", f"ftp://{host}", f"http://a@{host}":
            response = first.http.post("/v1/jobs", content=PNG, params={"webhook": url})
            assert response.json()["code"] == "webhook_not_allowed"
        job = first.http.post("/v1/jobs", content=PNG, params=hook).json()
        first.http.post(f"/v1/jobs/{job['id']}/cancel")
        until(lambda: 'webhooks_total{outcome="retried"} 0' not in first.http.get("/metrics").text)
        first.process.kill()
        assert "t0ken" not in first.output

    receiver.status = 204
    with serve(tmp_path, **settings) as second:
        batch = second.http.post("/v1/batches", files={"image": b"no image"}, data=hook).json()
        delivered = {}
        while len(delivered) < 2:
            status, path, headers, body = receiver.calls.get(timeout=PATIENCE)
            signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
            signature = base64.b64encode(hmac.digest(KEY, signed, "sha256")).decode()
            assert (path, headers["webhook-signature"]) == ("/ended?token=t0ken", f"v1,{signature}")
            if status == 204:
                delivered[json.loads(body)["data"]["id"]] = json.loads(body)["type"]
        assert delivered == {job["id"]: "job.cancelled", batch["id"]: "batch.done"}
        until(lambda: "webhooks_pending 0" in second.http.get("/metrics").text)
