"""Histograms that live in Redis as plain sums, so that they cover every worker."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate


@dataclass(frozen=True)
class Histogram:
    """A name and fixed buckets."""

    name: str
    help: str
    bounds: tuple[float, ...]

    def observe(self, value: float) -> dict[str, float]:
        """The increments that record one value."""
        bucket = next((str(bound) for bound in self.bounds if value <= bound), "+Inf")
        return {f"{self.name}:{bucket}": 1, f"{self.name}:sum": value}

    def read(self, totals: Mapping[str, float]) -> tuple[list[tuple[str, float]], float]:
        """Cumulative buckets and the sum, as Prometheus has them."""
        labels = [*map(str, self.bounds), "+Inf"]
        counts = accumulate(totals.get(f"{self.name}:{label}", 0.0) for label in labels)
        return list(zip(labels, counts, strict=True)), totals.get(f"{self.name}:sum", 0.0)


_SECONDS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0, 60.0, 300.0)

WAIT_SECONDS = Histogram("job_wait_seconds", "Time from acceptance to a worker.", _SECONDS)
RUN_SECONDS = Histogram("job_run_seconds", "Time in a worker.", _SECONDS)
LAMBDA = Histogram("lambda", "The chosen strength.", (0.0, 2.0, 5.0, 10.0, 20.0, 35.0, 50.0, 100.0))
HISTOGRAMS = (WAIT_SECONDS, RUN_SECONDS, LAMBDA)
