"""Real ``quietframe`` processes for tests, and ways to wait for them."""

import io
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import httpx
import numpy as np
import pytest
from PIL import Image
from redis import Redis, RedisError
from skimage.data import astronaut

PATIENCE = 180
ENDLESS = "search=exhaustive&grid=1:100:1&tolerance=0&max_iterations=200"
"""Options that keep a worker busy for much longer than any test waits."""


def until(condition, seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "The condition never held."
        time.sleep(0.05)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def installed(tool):
    """A program that ``.ci/run`` installs. Elsewhere, a test that lacks it is skipped."""
    give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
    found = shutil.which(tool) or shutil.which(tool, path="/usr/sbin")
    return found or give_up(f"{tool} is not installed.")


def certify(folder):
    """Writes key.pem, and fullchain.pem signed with it, for 127.0.0.1."""
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=test "
    request += "-addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out fullchain.pem"
    subprocess.run([installed("openssl"), *request.split()], cwd=folder, check=True)
    return folder


def environment(**settings):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("QUIETFRAME_")}
    return inherited | {f"QUIETFRAME_{k.upper()}": str(v) for k, v in settings.items()}


def living():
    """Each living process's parent and command line, by its id."""
    table = subprocess.check_output(["ps", "-Aww", "-o", "pid=,ppid=,stat=,args="], text=True)
    rows = (line.split(None, 3) for line in table.splitlines())
    return {int(row[0]): (int(row[1]), row[3]) for row in rows if not row[2].startswith("Z")}


def photo(format="PNG", side=128):
    """A clean crop, and a file of it with Gaussian noise of σ = 20."""
    clean = astronaut()[40 : 40 + side, 150 : 150 + side]
    noisy = clean + np.random.default_rng(1).normal(0, 20, clean.shape)
    file = io.BytesIO()
    Image.fromarray(noisy.round().clip(0, 255).astype(np.uint8)).save(file, format, quality=95)
    return clean, file.getvalue()


class Command:
    """A running ``quietframe`` command."""

    def __init__(self, process, log):
        self.process = process
        self._log = log
        self.http = None

    @property
    def output(self):
        return self._log.read_text()

    def children(self, containing=""):
        return [
            pid
            for pid, (parent, command) in living().items()
            if parent == self.process.pid and containing in command
        ]

    def wait_until_healthy(self):
        until(lambda: self.process.poll() is not None or self.http.get("/health").is_success)
        assert self.process.poll() is None, self.output


@contextmanager
def stock_redis(folder, port, *flags):
    """The system's own redis-server on loopback. Yields its process and a client."""
    command = [
        installed("redis-server"),
        "--port",
        str(port),
        "--bind",
        "127.0.0.1",
        "--save",
        "",
        *flags,
    ]
    with subprocess.Popen(command, cwd=folder) as process, Redis("127.0.0.1", port) as redis:

        def answers():
            with suppress(RedisError):
                return redis.ping()

        try:
            until(answers)
            yield process, redis
        finally:
            process.kill()


@contextmanager
def quietframe(folder, *arguments, **settings):
    log = folder / f"{arguments[0]}-{time.monotonic_ns()}.log"
    with log.open("w") as file:
        process = subprocess.Popen(
            [sys.executable, "-m", "quietframe", *map(str, arguments)],
            env=environment(**{"threads": 1} | settings),
            stdout=file,
            stderr=file,
        )
    command = Command(process, log)
    try:
        yield command
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(60)
        process.kill()
        process.wait()
        print(command.output)


@contextmanager
def serve(folder, *arguments, **settings):
    """``quietframe serve`` on a free port, with a client for it as ``.http``."""
    settings = {"port": 0, "workers": 1, "data_dir": folder / "data"} | settings
    with quietframe(folder, "serve", *arguments, **settings) as command:
        announced = re.compile(r"listening on (\S+)\n")
        until(lambda: announced.search(command.output) or command.process.poll() is not None)
        assert announced.search(command.output), command.output
        url = announced.search(command.output)[1]
        with httpx.Client(base_url=url, timeout=PATIENCE, trust_env=False) as command.http:
            yield command
