"""2,000 jobs through faults, very large batches, and 200 clients that wait at once."""

import http.client
import os
import signal
import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from .datasets import large_frame
from .deployment import Deployment, deployment, encoded, until
from .faults import OPTIONS, soak
from .large_batches import large_batches
from .report import seconds, table

_CLIENTS = 200


def _crowd(running: Deployment, file: bytes) -> list[object]:
    def ask(_: int) -> int:
        connection = http.client.HTTPConnection(running.http.base_url.netloc.decode(), timeout=120)
        try:
            connection.request("POST", f"/v1/denoise?{OPTIONS}", file)
            return connection.getresponse().status
        finally:
            connection.close()

    def health() -> float:
        return 1000 * seconds(lambda: running.http.get("/health"), 1)

    idle = [health() for _ in range(50)]
    workers = running.workers()
    with ThreadPoolExecutor(_CLIENTS) as pool:
        # Workers pause until every client is waiting.
        try:
            for pid in workers:
                os.kill(pid, signal.SIGSTOP)
            answers = [pool.submit(ask, number) for number in range(_CLIENTS)]
            until(lambda: f'depth{{queue="live"}} {_CLIENTS}' in running.http.get("/metrics").text)
            busy = [health() for _ in range(50)]
        finally:
            for pid in workers:
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGCONT)
        while not all(answer.done() for answer in answers):
            busy.append(health())
            time.sleep(0.02)
    answered = sum(answer.result() == 200 for answer in answers)
    return [_CLIENTS, answered, statistics.median(idle), statistics.median(busy), max(busy)]


def _recovery(running: Deployment, file: bytes) -> float:
    """Seconds from the death of every worker to the end of the job that one of them held."""
    location = running.http.post("/v1/jobs?search=exhaustive", content=file).headers["Location"]
    while running.http.get(location).json()["status"] == "queued":
        time.sleep(0.002)
    for pid in running.workers():
        os.kill(pid, signal.SIGKILL)
    return seconds(lambda: running.http.get(f"{location}/image?wait=60").raise_for_status(), 1)


def run(data: Path) -> Iterator[str]:
    file = encoded(large_frame(data, 48, 64)[0], "JPEG")
    yield soak(file)
    yield large_batches(file)
    with deployment(workers=2, threads=1) as running:
        health = ["/health idle, ms", "/health meanwhile, ms", "Slowest, ms"]
        yield table(["Waiting clients", "Answered", *health], [_crowd(running, file)])
        yield table(["From SIGKILL to the redone job, s"], [[_recovery(running, file)]])
