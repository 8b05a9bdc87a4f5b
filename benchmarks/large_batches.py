"""What a batch of very many small files costs, on a Redis that syncs every write."""

import io
import tempfile
import time
import zipfile
from pathlib import Path

from .deployment import Deployment, cpu_seconds, deployment
from .replication import Server, server
from .report import table

_FILES = (10_000, 100_000)
_REDIS = ("appendonly yes", "appendfsync always", 'save ""', "slowlog-max-len 100000")


def _row(running: Deployment, redis: Server, count: int, file: bytes) -> list[object]:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for number in range(count):
            archive.writestr(f"{number}.jpg", file)
    redis.client.slowlog_reset()
    before = {pid: cpu_seconds(pid) for pid in (running.pid, redis.process.pid)}
    http, times = running.http, [time.monotonic()]
    sent = http.post("/v1/batches", content=packed.getvalue(), timeout=600).raise_for_status()
    times.append(time.monotonic())
    cancelled = http.post(f"{sent.headers['Location']}/cancel", timeout=600).json()
    times.append(time.monotonic())
    http.delete(sent.headers["Location"], timeout=600).raise_for_status()
    times.append(time.monotonic())
    assert cancelled["counts"] == {"cancelled": count}, cancelled
    longest = max((entry["duration"] for entry in redis.client.slowlog_get(-1)), default=0)
    steps = [times[index + 1] - times[index] for index in range(3)]
    cpu = [cpu_seconds(pid) - seconds for pid, seconds in before.items()]
    return [count, *steps, *cpu, longest / 1000]


def large_batches(file: bytes) -> str:
    """The table, with no worker to take any of the jobs."""
    with (
        tempfile.TemporaryDirectory(prefix="quietframe-batches-") as folder,
        server(Path(folder) / "redis", *_REDIS, "slowlog-log-slower-than 2000") as redis,
        deployment(0, 1, redis_url=redis.url, max_batch_files=max(_FILES)) as running,
    ):
        heads = ["Files in a batch", "To the 202, s", "Cancel, s", "Erase, s", "Service CPU, s"]
        rows = [_row(running, redis, count, file) for count in _FILES]
        return table([*heads, "Redis CPU, s", "Longest script, ms"], rows)
