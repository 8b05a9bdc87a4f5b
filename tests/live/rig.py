"""A real relay, and cameras for it on loopback."""

import base64
import hashlib
import io
import re
import shutil
import socket
import threading
import time
from contextlib import contextmanager, suppress
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import av
import httpx
import numpy as np
import pytest
from PIL import Image

from benchmarks.rtsp import number_of, numbered, record
from tests.deploy.processes import PATIENCE, quietframe, until
from tests.video.clips import SCENE, noisy

FPS, LOOP = 10, 30
needs_rtsp = pytest.mark.skipif(
    not (shutil.which("mediamtx") and shutil.which("ffmpeg")),
    reason="mediamtx or ffmpeg is not installed.",
)


@cache
def recording(codec="libx264", width=128):
    return record(noisy(LOOP, SCENE[:, :width], 16), FPS, codec, crf="14")


@cache
def jpeg(number=0, size=(128, 96)):
    file, image = io.BytesIO(), noisy(LOOP, sigma=16)[number % LOOP][: size[1], : size[0]]
    Image.fromarray(numbered(image, number % LOOP)).save(file, "JPEG", quality=95)
    return file.getvalue()


def error(image):
    """Mean squared, below the frame's number."""
    return np.mean((np.asarray(image)[16:] - SCENE[16:].astype(float)) ** 2)


def number(frame):
    return number_of(frame.to_ndarray(format="rgb24"))


@contextmanager
def relay(folder, *arguments, **settings):
    """``quietframe live`` on a free port, with ``.http`` and ``.camera(name)``."""
    with quietframe(folder, "live", *arguments, **{"port": 0} | settings) as command:
        announced = re.compile(r"listening on (\S+)\n")
        until(lambda: announced.search(command.output) or command.process.poll() is not None)
        assert announced.search(command.output), command.output
        command.url = announced.search(command.output)[1]
        with httpx.Client(base_url=command.url, timeout=PATIENCE, trust_env=False) as command.http:
            command.camera = lambda name: command.http.get("/health").json()["cameras"][name]
            command.fault = lambda name: (command.camera(name)["error"] or {}).get("code")
            command.wait_for = lambda name: until(lambda: not command.fault(name))
            yield command
    assert command.process.returncode == 0
    assert "Traceback" not in command.output


@contextmanager
def watching(address):
    """Yields a transport stream's frames as they come."""
    options = {"analyzeduration": "100000", "fpsprobesize": "0"}
    with av.open(address, format="mpegts", timeout=PATIENCE, container_options=options) as stream:
        yield stream.decode(video=0)


class WebCamera(BaseHTTPRequestHandler):
    """``/KIND``, or ``/KIND/basic`` or ``/KIND/digest`` for the user admin."""

    PASSWORD = "p@ss:w#rd"

    def do_GET(self):
        _, kind, *scheme = self.path.partition("?")[0].split("/")
        self.server.requests.append(self.path)
        if scheme and not self._is_admin(scheme[0]):
            offer = 'Digest realm="r", nonce="n", qop="auth"' if "digest" in scheme else "Basic"
            return self._answer(401, b"", {"WWW-Authenticate": offer})
        if kind == "snapshot":
            return self._answer(200, jpeg(len(self.server.requests)))
        if kind in self.server.answers:
            return self._answer(*self.server.answers[kind])
        self.send_response(200)
        self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=b")
        self.end_headers()
        with suppress(OSError):
            for count in range(10**6):
                time.sleep(1 / (100 if kind == "fast" else FPS))
                picture = jpeg(count, (127, 95) if kind == "odd" else (128, 96))
                if kind == "cut" and count % 2:
                    picture = picture[: len(picture) // 2]
                self.wfile.write(b"--b\r\nContent-Type: image/jpeg\r\n\r\n" + picture + b"\r\n")
        return None

    def _answer(self, status, body, headers=None):
        self.send_response(status)
        whole = isinstance(body, bytes)  # Or else pieces, under no stated length.
        for header in (({"Content-Length": len(body)} if whole else {}) | (headers or {})).items():
            self.send_header(*header)
        self.end_headers()
        with suppress(OSError):
            self.wfile.writelines([body] if whole else body)

    def _is_admin(self, scheme):
        sent = self.headers.get("Authorization", "")
        if scheme == "basic":
            return sent == "Basic " + base64.b64encode(f"admin:{self.PASSWORD}".encode()).decode()

        def md5(*parts):
            return hashlib.md5(":".join(parts).encode()).hexdigest()

        field = dict(re.findall(r'(\w+)="?([^",]*)', sent))
        secret, request = md5("admin", "r", self.PASSWORD), md5("GET", self.path)
        proof = md5(secret, "n", field.get("nc", ""), field.get("cnonce", ""), "auth", request)
        return field.get("response") == proof

    def log_message(self, *arguments):
        pass


@contextmanager
def web_camera(**answers):
    with ThreadingHTTPServer(("127.0.0.1", 0), WebCamera) as server:
        server.requests, server.answers = [], answers
        server.place = f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


@contextmanager
def rtsp_answering(status, header):
    """A server that gives every request one answer. Yields its HOST:PORT and the requests."""
    requests = []

    def answer():
        with suppress(OSError):
            while True:
                with listener.accept()[0] as peer, suppress(ConnectionError):
                    while request := peer.recv(4096).decode():
                        requests.append(request)
                        turn = re.search(r"CSeq: \d+", request)[0]
                        peer.sendall(f"RTSP/1.0 {status}\r\n{turn}\r\n{header}\r\n\r\n".encode())

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=answer, daemon=True).start()
        yield f"127.0.0.1:{listener.getsockname()[1]}", requests
