"""Jobs through failovers, lost tickets and stops, in random order."""

import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import httpx

from quietframe.jobs.keys import QUEUE

from .deployment import deployment, resident_mb, until
from .replication import Watched, watched
from .report import table

_JOBS_A_ROUND, _IN_THE_BATCH = 125, 25
# A fixed strength, so that the time goes to the queue and not to the search.
OPTIONS = "lambda=9&iterations=5"


class _Cell:
    """A service and two workers on a watched pair, and what can befall them."""

    def __init__(self, redis: Watched, processes: ExitStack) -> None:
        self._redis, self._processes = redis, processes
        self.chance = random.Random(0)
        self._start()

    def faults(self) -> dict[str, Callable[[], object]]:
        return {
            "The primary is killed": lambda: self._redis.fail_over(crash=True),
            "The primary is demoted": lambda: self._redis.fail_over(crash=False),
            "`rq empty`": lambda: self._rq("empty"),
            # Tickets are replaced as it spoils them, so on a slow machine the queue never empties.
            "A stock `rq worker`": lambda: self._rq("worker", "--burst", "--max-jobs", "20"),
            "A worker is killed": lambda: os.kill(self.running.workers()[0], signal.SIGKILL),
            "A worker is stopped": lambda: os.kill(self.running.workers()[0], signal.SIGTERM),
            "Everything is stopped": lambda: self._stop_all(signal.SIGTERM),
            "Everything is killed": lambda: self._stop_all(signal.SIGKILL),
        }

    def insist(self, method: str, path: str, **sent: Any) -> httpx.Response:
        """Ask again through an outage, as a camera would."""
        for _ in range(600):
            response = self.running.http.request(method, path, **sent)
            if response.status_code not in (429, 503):
                break
            time.sleep(0.1)
        return response

    def hold_workers(self, held: bool) -> None:
        for pid in self.running.workers():
            os.kill(pid, signal.SIGSTOP if held else signal.SIGCONT)

    def _start(self) -> None:
        settings = {"redis_url": self._redis.url, "redis_replicas": 1, "drain_seconds": 2}
        self.running = self._processes.enter_context(deployment(2, 1, **settings))

    def _rq(self, *command: str) -> None:
        """With the workers held, so that there are tickets to lose."""
        url = self._redis.primary().url
        self.hold_workers(True)
        try:
            rq = [sys.executable, "-m", "rq.cli", *command, "--url", url, QUEUE]
            subprocess.run(rq, check=True, capture_output=True, timeout=120)
        finally:
            self.hold_workers(False)

    def _stop_all(self, number: int) -> None:
        self._redis.settle()
        servers = [*self._redis.nodes, self._redis.sentinel]
        pids = [self.running.pid, *self.running.workers(), *(s.process.pid for s in servers)]
        for pid in self.chance.sample(pids, len(pids)):
            with suppress(ProcessLookupError):
                os.kill(pid, number)
            time.sleep(self.chance.uniform(0, 0.05))
        self._processes.close()
        for server in servers:
            server.process.wait()
            server.start()
        self._start()


def _round(cell: _Cell, number: int, fault: Callable[[], object], file: bytes) -> Counter[str]:
    """Send single jobs and a batch, with the fault among them. Returns how the jobs ended."""

    def send(route: str, index: int, **body: Any) -> str:
        key = {"Idempotency-Key": f"{number}-{route}-{index}"}
        sent = cell.insist("POST", f"/v1/{route}?{OPTIONS}", headers=key, **body)
        return sent.raise_for_status().headers["Location"]

    singles = _JOBS_A_ROUND - _IN_THE_BATCH
    before = cell.chance.randrange(20, singles - 20)
    # A backlog makes sure that the fault finds work in every state.
    cell.hold_workers(True)
    locations = [send("jobs", index, content=file) for index in range(before)]
    locations.append(send("batches", 0, files=[("image", file)] * _IN_THE_BATCH))
    cell.hold_workers(False)
    time.sleep(cell.chance.uniform(0.02, 0.1))
    fault()
    locations += [send("jobs", index, content=file) for index in range(before, singles)]

    outcomes: Counter[str] = Counter()
    for location in locations:
        found = cell.insist("GET", f"{location}?wait=60")
        if found.is_success:
            outcomes.update(found.json().get("counts") or [found.json()["status"]])
        cell.insist("DELETE", location)
    return outcomes


def _rounds(cell: _Cell, file: bytes) -> Iterator[list[object]]:
    faults = 2 * list(cell.faults().items())
    cell.chance.shuffle(faults)
    for number, (name, fault) in enumerate(faults, 1):
        outcomes = _round(cell, number, fault, file)
        assert outcomes == {"done": _JOBS_A_ROUND}, (name, outcomes)
        until(lambda: cell.running.http.get("/health").json().get("workers") == 2)
        running = cell.running
        totals = running.redis.hmget("quietframe:metrics", ["reissued"])
        yield [
            number * _JOBS_A_ROUND,
            name,
            _JOBS_A_ROUND - outcomes["done"],
            int(totals[0] or 0),
            round(resident_mb(running.pid)),
            round(max(map(resident_mb, running.workers()))),
            running.redis.dbsize(),
        ]


def soak(file: bytes) -> str:
    """The table of 2,000 jobs."""
    with (
        tempfile.TemporaryDirectory(prefix="quietframe-soak-") as folder,
        watched(Path(folder)) as redis,
        ExitStack() as processes,
    ):
        heads = ["Jobs", "Fault", "Lost or failed", "Tickets replaced so far"]
        heads += ["Service, MB", "Worker, MB", "Redis keys"]
        return table(heads, list(_rounds(_Cell(redis, processes), file)))
