"""One thread budget for every library.

Kernels and models run single-threaded without the GIL, on pieces whose size never depends on the
budget. So the budget bounds the threads exactly, and cannot change a result.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import TypeVar

Piece = TypeVar("Piece")
Outcome = TypeVar("Outcome")


def usable_cores() -> int:
    """The cores that this process may use, given its affinity and a container's CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return max(1, min(cores or 1, -(-int(quota) // int(period))))
    except (OSError, ValueError):
        return cores or 1


def confine(threads: int) -> None:
    """Bound the pools that BLAS and OpenCV keep for a whole process. Call it before other work."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = str(threads)
    import cv2

    cv2.setNumThreads(threads)


def spread(
    work: Callable[[Piece], Outcome], pieces: Iterable[Piece], threads: int
) -> Iterator[Outcome]:
    """Yield ``work(piece)`` in order. Pieces not yet begun are dropped if the caller stops."""
    pieces = list(pieces)
    if threads == 1 or len(pieces) == 1:
        yield from map(work, pieces)
        return
    pending: deque[Future[Outcome]] = deque()
    try:
        for piece in pieces:
            pending.append(_pool(threads).submit(work, piece))
            if len(pending) >= 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def ahead(work: Callable[[], Outcome], threads: int) -> Iterator[Outcome]:
    """Yield ``work()`` without end. With a thread to spare, each next one is made meanwhile."""
    while threads == 1:
        yield work()
    outcome = work()
    while True:
        coming = _pool(threads).submit(work)
        yield outcome
        outcome = coming.result()


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, thread_name_prefix="quietframe")


if hasattr(os, "register_at_fork"):
    # A forked child inherits the pools but not their threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)
