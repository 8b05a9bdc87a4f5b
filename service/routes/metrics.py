"""Prometheus metrics. They live in Redis, so every service reports the whole deployment."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse
from prometheus_client import Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector

from quietframe.jobs.metrics import HISTOGRAMS
from quietframe.jobs.store import Census

from ..context import Context

router = APIRouter(tags=["Operations"])


@dataclass(frozen=True)
class _Snapshot(Collector):
    census: Census
    totals: Mapping[str, float]

    def collect(self) -> Iterator[Metric]:
        for name, meaning, value in (
            ("workers", "Workers that are ready.", self.census.workers),
            ("queue_depth", "Jobs that wait, those of batches included.", self.census.queued),
            ("queue_oldest_seconds", "The longest current wait.", self.census.oldest_wait_seconds),
            ("jobs_running", "Jobs in a worker.", self.census.running),
        ):
            yield GaugeMetricFamily(f"quietframe_{name}", meaning, value)
        jobs = CounterMetricFamily("quietframe_jobs", "Jobs that have ended.", labels=["outcome"])
        for outcome in ("done", "failed"):
            jobs.add_metric([outcome], self.totals.get(f"jobs:{outcome}", 0))
        yield jobs
        for histogram in HISTOGRAMS:
            buckets, total = histogram.read(self.totals)
            yield HistogramMetricFamily(
                f"quietframe_{histogram.name}", histogram.help, buckets, total
            )


@router.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(context: Context) -> PlainTextResponse:
    """Prometheus text, summed over all workers."""
    snapshot = _Snapshot(await context.store.census(), await context.store.totals())
    return PlainTextResponse(generate_latest(snapshot), media_type="text/plain; version=0.0.4")
