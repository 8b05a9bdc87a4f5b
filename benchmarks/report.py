"""Timing, and tables in Markdown."""

import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

RESULTS = Path(__file__).parent / "results"


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median wall time. Work that is repeated is first run once to warm up."""
    if repeats > 1:
        work()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Floats get two decimals."""
    cells = [[f"{c:z.2f}" if isinstance(c, float) else str(c) for c in row] for row in rows]
    return "\n".join(f"| {' | '.join(row)} |" for row in [head, ["---"] * len(head), *cells])
