"""Prometheus metrics. They live in Redis, so every service reports the whole deployment."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse
from prometheus_client import Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector

from quietframe.jobs.metrics import COUNTERS, HISTOGRAMS
from quietframe.jobs.settings import ServiceSettings
from quietframe.jobs.store import Census

from ..context import Context

router = APIRouter(tags=["Operations"])


@dataclass(frozen=True)
class _Snapshot(Collector):
    census: Census
    totals: Mapping[str, float]
    risks: int
    settings: ServiceSettings

    def collect(self) -> Iterator[Metric]:
        yield from self._gauges()
        for series in COUNTERS:
            labels = [series.label] if series.label else []
            counter = CounterMetricFamily(f"quietframe_{series.name}", series.help, labels=labels)
            for value in series.values:
                counter.add_metric([value], self.totals.get(series.field(value), 0))
            yield counter
        for series in HISTOGRAMS:
            labels = [series.label] if series.label else []
            family = HistogramMetricFamily(f"quietframe_{series.name}", series.help, labels=labels)
            for value in series.values:
                family.add_metric([value], *series.read(self.totals, value))
            yield family

    def _gauges(self) -> Iterator[Metric]:
        census, settings = self.census, self.settings
        for name, meaning, count in (
            ("workers", "Workers that are ready.", census.workers),
            ("jobs_running", "Jobs in a worker.", census.running),
            ("webhooks_pending", "Webhooks that have yet to be delivered.", census.webhooks),
            ("cameras", "Cameras that are remembered.", census.cameras),
            ("cameras_limit", "The most cameras that can be.", settings.max_cameras),
            ("cameras_degraded", "Cameras worse than their own past.", census.degraded_cameras),
            ("cameras_silent", "Cameras that have stopped sending.", census.silent_cameras),
            ("redis_risks", "Settings of Redis that could lose jobs.", self.risks),
        ):
            yield GaugeMetricFamily(f"quietframe_{name}", meaning, count)
        budgets = {
            "queue": settings.max_queue_bytes,
            "results": settings.max_result_bytes,
            "batches": settings.max_batch_bytes,
            "fusion": settings.max_fusion_bytes,
            "pictures": settings.max_picture_bytes,
        }
        for name, meaning, label, amounts in (
            ("queue_depth", "Jobs that wait.", "queue", census.queued),
            ("queue_oldest_seconds", "The longest wait.", "queue", census.oldest_wait_seconds),
            ("stored_bytes", "What each budget holds.", "budget", census.stored_bytes),
            ("budget_bytes", "Where each budget starts to refuse work.", "budget", budgets),
        ):
            gauge = GaugeMetricFamily(f"quietframe_{name}", meaning, labels=[label])
            for value, amount in sorted(amounts.items()):
                gauge.add_metric([value], amount)
            yield gauge


@router.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(context: Context) -> PlainTextResponse:
    """Prometheus text, summed over all workers."""
    store = context.store
    risks = len(await store.check())
    snapshot = _Snapshot(await store.census(), await store.totals(), risks, context.settings)
    return PlainTextResponse(generate_latest(snapshot), media_type="text/plain; version=0.0.4")
