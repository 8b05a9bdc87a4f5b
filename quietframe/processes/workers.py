"""Starts the worker processes of ``serve`` and ``worker``, and shares out the cores."""

import os
import sys

from ..runtime.threads import usable_cores
from .supervisor import Child

_CORES_FOR_A_WORKER = 4


def start_workers(count: int | None, redis_url: str, threads: int | None) -> list[Child]:
    """Start ``count`` workers; by default one for every four cores."""
    cores = usable_cores()
    if count is None:
        count = max(1, cores // _CORES_FOR_A_WORKER)
    threads = threads or max(1, cores // max(1, count))
    # The URL may hold a password, so it stays off the command line.
    environment = os.environ | {
        "QUIETFRAME_REDIS_URL": redis_url,
        "QUIETFRAME_THREADS": str(threads),
    }
    command = [sys.executable, "-P", "-m", "quietframe_worker"]
    return [Child("worker", command, env=environment) for _ in range(count)]
