"""Starts and stops the worker processes of ``serve`` and ``worker``, and shares out the cores."""

import os
import sys
from collections.abc import Sequence

from ..runtime.threads import usable_cores
from .supervisor import Child, StopSignals, stop

_CORES_FOR_A_WORKER = 4
# Time for a worker to tell Redis that its job is not to blame for its death.
_LEAST_DRAIN_SECONDS = 0.5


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


def stop_workers(
    workers: Sequence[Child], seconds: float, signals: StopSignals, needed: Sequence[Child] = ()
) -> None:
    """Let the jobs in hand end. What they need is kept running, even if it was signalled too."""

    def hurry() -> bool:
        for child in needed:
            child.tend()
        return signals.insisted()

    stop(workers, max(seconds, _LEAST_DRAIN_SECONDS), hurry)
