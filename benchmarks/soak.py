"""2,000 jobs while workers and Redis are killed, then 200 clients that wait at once."""

import http.client
import os
import signal
import statistics
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import httpx

from .datasets import large_frame
from .deployment import Deployment, deployment, encoded, resident_mb, until
from .report import seconds, table

_ROUNDS, _JOBS_A_ROUND, _CLIENTS = 8, 250, 200
_VICTIMS = {2: "a worker", 3: "Redis", 5: "a worker", 6: "Redis"}
# A fixed strength, so that the time goes to the queue and not to the search.
_OPTIONS = "lambda=9&iterations=5"


def _insist(client: httpx.Client, method: str, path: str, **sent: Any) -> httpx.Response:
    """Ask again through an outage, as a camera would."""
    for _ in range(600):
        response = client.request(method, path, **sent)
        if response.status_code not in (429, 503):
            break
        time.sleep(0.1)
    return response.raise_for_status()


def _kill(running: Deployment, victim: str) -> None:
    os.kill(running.redis_pid() if victim == "Redis" else running.workers()[0], signal.SIGKILL)


def _round(running: Deployment, number: int, file: bytes) -> list[str]:
    """Send a round's jobs, killing its victim half way."""
    locations = []
    for index in range(_JOBS_A_ROUND):
        if index == _JOBS_A_ROUND // 2 and number in _VICTIMS:
            _kill(running, _VICTIMS[number])
        key = {"Idempotency-Key": f"{number}-{index}"}
        sent = _insist(running.http, "POST", f"/v1/jobs?{_OPTIONS}", content=file, headers=key)
        locations.append(sent.headers["Location"])
    return locations


def _soak(running: Deployment, file: bytes) -> Iterator[list[object]]:
    client = running.http
    for number in range(1, _ROUNDS + 1):
        outcomes: Counter[str] = Counter()
        for location in _round(running, number, file):
            outcomes[_insist(client, "GET", f"{location}?wait=60").json()["status"]] += 1
            _insist(client, "DELETE", location)
        assert outcomes == {"done": _JOBS_A_ROUND}, outcomes
        until(lambda: len(running.workers()) == 2)
        yield [
            number * _JOBS_A_ROUND,
            _VICTIMS.get(number, ""),
            _JOBS_A_ROUND - outcomes["done"],
            round(resident_mb(running.pid)),
            round(max(map(resident_mb, running.workers()))),
            running.redis_info("used_memory") / 2**20,
            running.redis.dbsize(),
        ]


def _crowd(running: Deployment, file: bytes) -> list[object]:
    def ask(_: int) -> int:
        connection = http.client.HTTPConnection(running.http.base_url.netloc.decode(), timeout=120)
        try:
            connection.request("POST", f"/v1/denoise?{_OPTIONS}", file)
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
    with deployment(workers=2, threads=1) as running:
        memory = ["Service, MB", "Worker, MB", "Redis, MB", "Redis keys"]
        yield table(["Jobs", "Killed", "Lost", *memory], list(_soak(running, file)))
        until(lambda: running.http.get("/health").json().get("workers") == 2)
        health = ["/health idle, ms", "/health meanwhile, ms", "Slowest, ms"]
        yield table(["Waiting clients", "Answered", *health], [_crowd(running, file)])
        yield table(["From SIGKILL to the redone job, s"], [[_recovery(running, file)]])
