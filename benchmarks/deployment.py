"""A real ``quietframe serve`` on loopback, for the benchmarks of the service. Linux only."""

import io
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx
from PIL import Image
from redis import Redis

from quietframe.arrays import Pixels
from quietframe.jobs.connections import connect


@dataclass(frozen=True)
class Deployment:
    """The service's process, and clients for it and its Redis."""

    pid: int
    http: httpx.Client
    redis: Redis

    def workers(self) -> list[int]:
        children = Path(f"/proc/{self.pid}/task/{self.pid}/children").read_text().split()
        return [
            int(pid)
            for pid in children
            if b"quietframe_worker" in Path(f"/proc/{pid}/cmdline").read_bytes()
        ]

    def redis_info(self, field: str) -> float:
        return float(self.redis.info()[field])

    def redis_pid(self) -> int:
        return int(self.redis_info("process_id"))


@contextmanager
def deployment(workers: int, threads: int, **settings: object) -> Iterator[Deployment]:
    """Yields once every worker is ready. Other settings have their defaults."""
    with tempfile.TemporaryDirectory(prefix="quietframe-bench-") as folder:
        settings |= {"workers": workers, "threads": threads, "port": 0, "data_dir": folder}
        environment = {k: v for k, v in os.environ.items() if not k.startswith("QUIETFRAME_")}
        environment |= {f"QUIETFRAME_{k.upper()}": str(v) for k, v in settings.items()}
        with subprocess.Popen(
            [sys.executable, "-m", "quietframe", "serve"],
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        ) as serve:
            try:
                assert serve.stdout is not None
                url = serve.stdout.readline().split()[-1]
                with (
                    httpx.Client(base_url=url, timeout=120, trust_env=False) as http,
                    connect(str(settings.get("redis_url", f"unix://{folder}/redis.sock"))) as redis,
                ):
                    until(lambda: http.get("/v1/queue").json().get("workers", -1) >= workers)
                    yield Deployment(serve.pid, http, redis)
            finally:
                serve.terminate()


def until(condition: Callable[[], object], seconds: float = 180) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"Nothing happened in {seconds} s.")
        time.sleep(0.1)


def encoded(pixels: Pixels, format: str) -> bytes:
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, format, quality=90)
    return file.getvalue()


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def resident_mb(pid: int) -> float:
    return int(re.findall(r"VmRSS:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) / 1024
