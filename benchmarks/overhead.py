"""A 1080p frame through POST /v1/denoise against the library, and what a job costs each part."""

import statistics
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import quietframe
from quietframe.runtime.threads import usable_cores

from .datasets import large_frame
from .deployment import Deployment, cpu_seconds, deployment, encoded, until
from .report import seconds, table

_ROUNDS = 11
_KEPT = 5


def _cpu(running: Deployment) -> list[float]:
    redis = running.redis_info("used_cpu_sys") + running.redis_info("used_cpu_user")
    return [cpu_seconds(running.workers()[0]), cpu_seconds(running.pid), redis]


def _post(running: Deployment, file: bytes) -> bytes:
    return running.http.post("/v1/denoise", content=file).raise_for_status().content


def _cost(running: Deployment, file: bytes) -> list[float]:
    """CPU milliseconds a job in the worker, the service and Redis; then a kept result's MB."""
    before = _cpu(running)
    for _ in range(_ROUNDS):
        _post(running, file)
    spent = [1000 * (b - a) / _ROUNDS for a, b in zip(before, _cpu(running), strict=True)]
    jobs = [running.http.post("/v1/jobs", content=file).json()["id"] for _ in range(_KEPT)]
    until(lambda: running.http.get(f"/v1/jobs/{jobs[-1]}").json()["status"] == "done")
    keys = [key for id in jobs for key in running.redis.keys(f"*{id}*")]
    return [*spent, sum(running.redis.memory_usage(key) or 0 for key in keys) / _KEPT / 1e6]


def run(data: Path) -> Iterator[str]:
    frame, threads = large_frame(data)[0], usable_cores()
    files = {"1080p JPEG": encoded(frame, "JPEG"), "1080p PNG": encoded(frame, "PNG")}
    rows = []
    with deployment(workers=1, threads=threads) as running:
        for name, file in files.items():
            direct = partial(quietframe.denoise_bytes, file, threads=threads)
            served = partial(_post, running, file)
            assert served() == direct().data
            # In turns, so that other load on the machine falls on both alike.
            pairs = [(seconds(direct, 1), seconds(served, 1)) for _ in range(_ROUNDS)]
            library, http = map(statistics.median, zip(*pairs, strict=True))
            rows.append(
                [name, threads, f"{library:.3f}", f"{http:.3f}", f"{http / library - 1:+.0%}"]
            )
    yield table(["Frame", "Threads", "denoise_bytes, s", "POST /v1/denoise, s", "More"], rows)

    files["640×360 JPEG"] = encoded(frame[:360, :640], "JPEG")
    with deployment(workers=1, threads=1) as running:
        costs = [[name, len(file) / 1e6, *_cost(running, file)] for name, file in files.items()]
    cpu = [f"{part} CPU, ms" for part in ("Worker", "Service", "Redis")]
    yield table(["Frame", "File, MB", *cpu, "Redis memory for a kept result, MB"], costs)
