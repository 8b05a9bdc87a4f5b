"""Counters and histograms that live in Redis as plain sums, so that they cover every worker."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate
from typing import get_args

from ..progress import Stop
from .admission import REASONS
from .outbox import HookOutcome


@dataclass(frozen=True, kw_only=True)
class Series:
    """A metric with at most one label, whose values are all known here."""

    name: str
    help: str
    label: str | None = None
    values: tuple[str, ...] = ("",)

    def field(self, value: str = "") -> str:
        """Its name in the hash of totals."""
        return f"{self.name}:{value}" if value else self.name


@dataclass(frozen=True, kw_only=True)
class Histogram(Series):
    """A series with fixed buckets."""

    bounds: tuple[float, ...]

    def observe(self, amount: float, value: str = "") -> dict[str, float]:
        """The increments that record one amount."""
        bucket = next((str(bound) for bound in self.bounds if amount <= bound), "+Inf")
        return {f"{self.field(value)}:{bucket}": 1, f"{self.field(value)}:sum": amount}

    def read(
        self, totals: Mapping[str, float], value: str
    ) -> tuple[list[tuple[str, float]], float]:
        """Cumulative buckets and the sum, as Prometheus has them."""
        field, edges = self.field(value), [*map(str, self.bounds), "+Inf"]
        counts = accumulate(totals.get(f"{field}:{edge}", 0.0) for edge in edges)
        return list(zip(edges, counts, strict=True)), totals.get(f"{field}:sum", 0.0)


_SECONDS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0, 60.0, 300.0)

WAIT_SECONDS = Histogram(
    name="job_wait_seconds",
    help="Time from acceptance to a worker.",
    label="queue",
    values=("live", "batch"),
    bounds=_SECONDS,
)
RUN_SECONDS = Histogram(name="job_run_seconds", help="Time in a worker.", bounds=_SECONDS)
STAGE_SECONDS = Histogram(
    name="stage_seconds",
    help="Time in each stage of a job.",
    label="stage",
    values=("decode", "search", "solve", "encode"),
    bounds=_SECONDS,
)
LAMBDA = Histogram(
    name="lambda",
    help="The chosen strength.",
    bounds=(0.0, 2.0, 5.0, 10.0, 20.0, 35.0, 50.0, 100.0),
)
HISTOGRAMS = (WAIT_SECONDS, RUN_SECONDS, STAGE_SECONDS, LAMBDA)

ITERATIONS = Series(name="iterations", help="Iterates that searches scored.")
PRUNED = Series(name="iterations_pruned", help="Steps that pruned runs had left to their limit.")
RUNS = Series(name="search_runs", help="λ values tried.", label="stop", values=get_args(Stop))
COUNTERS = (
    ITERATIONS,
    PRUNED,
    RUNS,
    # The Lua scripts count these.
    Series(
        name="jobs",
        help="Jobs that have ended.",
        label="outcome",
        values=("done", "failed", "cancelled"),
    ),
    Series(name="recovered", help="Jobs that were taken back from a dead worker."),
    Series(name="reissued", help="Tickets that were lost from RQ's queue, and replaced."),
    Series(name="vanished", help="Unfinished jobs whose record Redis has lost."),
    Series(name="refusals", help="Uploads that were turned away.", label="reason", values=REASONS),
    Series(name="webhooks", help="Webhook tries.", label="outcome", values=get_args(HookOutcome)),
)
