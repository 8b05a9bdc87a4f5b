"""The throughput of two single-threaded workers against one."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from .datasets import large_frame
from .deployment import deployment, encoded
from .report import table

_JOBS = 100


def _jobs_a_second(workers: int, file: bytes) -> float:
    with deployment(workers, threads=1, max_wait=120) as running:
        accepted = running.http.post("/v1/batches", files=[("image", file)] * _JOBS)
        batch = running.http.get(accepted.headers["Location"], params={"wait": 110}).json()
    assert batch["counts"] == {"done": _JOBS}, batch
    began, ended = (datetime.fromisoformat(batch[at]) for at in ("created_at", "finished_at"))
    return _JOBS / (ended - began).total_seconds()


def run(data: Path) -> Iterator[str]:
    file = encoded(large_frame(data, 360, 640)[0], "JPEG")
    rates = {workers: _jobs_a_second(workers, file) for workers in (1, 2)}
    yield table(
        ["Single-threaded workers", "640×360 frames a second", "Ratio"],
        ([workers, rate, rate / rates[1]] for workers, rate in rates.items()),
    )
