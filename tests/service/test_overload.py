"""A service with small budgets, and clients that are slow or leave."""

import io
import socket
import urllib.error
import urllib.request
import zipfile

import pytest

from tests.deploy.processes import PATIENCE, photo, serve, until

_, PNG = photo(side=32)


@pytest.fixture(scope="module")
def command(tmp_path_factory):
    limits = {"max_queue": 2, "max_batch_bytes": 100_000, "upload_timeout": 2}
    with serve(tmp_path_factory.mktemp("overload"), workers=0, **limits) as command:
        command.http.headers["Connection"] = "close"
        yield command
        assert "Traceback" not in command.output


def connect(command, sent):
    url = command.http.base_url
    connection = socket.create_connection((url.host, url.port), timeout=PATIENCE)
    connection.sendall(sent)
    return connection


def test_a_full_queue_answers_429_before_the_body_but_still_replays(command):
    http, key = command.http, {"Idempotency-Key": "first"}
    jobs = [http.post("/v1/jobs", content=PNG, headers=h).json()["id"] for h in (key, {})]
    with connect(command, b"POST /v1/denoise HTTP/1.1\r\nContent-Length: 999\r\n\r\n") as waiting:
        assert waiting.recv(12) == b"HTTP/1.1 429"
    # urllib sends the whole body before it reads, and asks that the connection be closed.
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with pytest.raises(urllib.error.HTTPError) as refused:
        opener.open(f"{http.base_url}/v1/jobs", bytes(20_000_000))
    assert refused.value.code == 429 and int(refused.value.headers["Retry-After"]) >= 1
    assert http.post("/v1/jobs", content=PNG, headers=key).json()["id"] == jobs[0]
    for id in jobs:
        http.delete(f"/v1/jobs/{id}")


def test_a_zip_that_could_never_fit_gets_413(command):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.png", PNG + bytes(5_000_000))
    response = command.http.post("/v1/batches", content=data.getvalue())
    assert (response.status_code, response.json()["code"]) == (413, "batch_too_large")


def test_a_stalled_client_is_let_go(command):
    with (
        connect(command, b"POST /v1/jobs HTTP/1.1\r\nContent-Length: 999\r\n\r\nsome") as body,
        connect(command, b"POST /v1/jobs HTTP/1.1\r\nContent-") as headers,
    ):
        assert body.recv(12) == b"HTTP/1.1 408"
        assert headers.recv(12) == b""


def test_a_batch_that_is_cut_off_leaves_nothing_and_holds_no_room(command):
    part = b'--b\r\nContent-Disposition: form-data; name="image"\r\n\r\n' + PNG + b"\r\n"
    head = b"POST /v1/batches HTTP/1.1\r\nContent-Type: multipart/form-data; boundary=b\r\n"
    for _ in range(3):
        connect(command, head + b"Content-Length: 99000\r\n\r\n" + part * 25).close()
    until(lambda: command.http.post("/v1/batches", files=[("image", PNG)] * 15).is_success)
    assert 'queue_depth{queue="batch"} 15' in command.http.get("/metrics").text


def test_a_camera_is_never_refused_for_its_own_delivered_results(tmp_path):
    with serve(tmp_path, max_result_bytes=15_000, max_delivered_bytes=10_000) as command:
        http = command.http
        command.wait_until_healthy()
        promised = http.post("/v1/jobs?lambda=5", content=PNG).headers["Location"]
        for number in [*range(30), 0, 28]:
            key = {"Idempotency-Key": str(number)}
            assert http.post("/v1/denoise?lambda=5", content=PNG, headers=key).status_code == 200
        assert http.get(f"{promised}/image").status_code == 200
