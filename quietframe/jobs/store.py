"""The service's side of Redis: put jobs in, read records and results out."""

import json
import re
from collections.abc import AsyncIterable, AsyncIterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

from ..errors import QuietframeError
from . import cameras, keys, needs, scripts
from .admission import Terms
from .connections import connect_async, follow_sentinels_async
from .deposits import Deposits
from .notifications import Notifications
from .outbox import Outbox
from .records import BatchRecord, JobRecord, Record, Submission
from .replicas import Replicas
from .settings import ServiceSettings

R = TypeVar("R", bound=Record)

_ID = re.compile("[0-9a-f]{32}")
_EVENTS_AT_ONCE = 1000


@dataclass(frozen=True)
class Census:
    """What all services and workers on this Redis have in hand."""

    workers: int
    running: int
    webhooks: int
    cameras: int
    degraded_cameras: int
    silent_cameras: int
    full: bool
    queued: dict[str, int]
    oldest_wait_seconds: dict[str, float]
    stored_bytes: dict[str, int]


class Store:
    """Jobs and batches. A record is found only by the owner that made it."""

    def __init__(self, url: str, settings: ServiceSettings) -> None:
        self._redis = connect_async(url)
        self._settings = settings
        self._replicas = Replicas(self._redis, settings.redis_replicas)
        self._deposits = Deposits(self._redis, settings, self._replicas)
        self._unsuitable = False
        self.notifications = Notifications(self._redis)
        self.outbox = Outbox(self._redis)
        self.cameras = cameras.Cameras(self._redis, settings.max_picture_bytes > 0)

    async def close(self) -> None:
        await self._redis.aclose()

    async def follow_sentinels(self) -> None:
        """Keep to the primary that the Sentinels name, if there are any, until cancelled."""
        await follow_sentinels_async(self._redis)

    async def check(self) -> dict[str, str]:
        """How Redis could lose jobs, by code. While this raises, nothing is admitted."""
        try:
            risks = await needs.check_async(self._redis)
        except QuietframeError:
            self._unsuitable = True
            raise
        self._unsuitable = False
        await self._replicas.count()
        return risks

    async def admit(self, noun: Literal["job", "batch"], size: int, terms: Terms) -> None:
        """Raise now the refusal that an upload would meet, before it is read or written."""
        if self._unsuitable:
            await self.check()
        await self._deposits.admit(noun, size, terms)

    async def submit(self, job: Submission, terms: Terms) -> JobRecord:
        """Store a job and queue it, in one transaction."""
        return await self._deposits.job(job, terms)

    async def submit_batch(
        self,
        jobs: AsyncIterable[Submission],
        size: int,
        options: dict[str, Any],
        skipped: Sequence[str],
        terms: Terms,
    ) -> BatchRecord:
        """Reserve ``size`` bytes, store the jobs, then accept all of them at once."""
        return await self._deposits.batch(jobs, size, options, skipped, terms)

    async def job(self, id: str, owner: str, wait: float = 0) -> JobRecord:
        """The job, as soon as it has ended or ``wait`` seconds have passed."""
        return await self.notifications.until_ended(
            id, lambda: self._find(JobRecord, keys.JOB, id, owner), wait
        )

    async def batch(self, id: str, owner: str, wait: float = 0) -> BatchRecord:
        """The batch, as soon as it has ended or ``wait`` seconds have passed."""
        return await self.notifications.until_ended(
            id, lambda: self._find(BatchRecord, keys.BATCH, id, owner), wait
        )

    async def follow(
        self, job: JobRecord, start: int
    ) -> AsyncIterator[tuple[JobRecord, list[bytes]]]:
        """The job with its new events from ``start`` on: at each change, and every few seconds."""
        key = keys.JOB + job.id + keys.EVENTS
        with self.notifications.watch(job.id, job.id + keys.EVENTS) as changed:
            while not self.notifications.released:
                # The record comes first: once it has ended, no event can follow.
                job = await self._find(JobRecord, keys.JOB, job.id, job.owner)
                while events := await self._redis.lrange(key, start, start + _EVENTS_AT_ONCE - 1):
                    start += len(events)
                    yield job, events
                yield job, []
                if job.ended:
                    return
                await changed()

    async def members(self, batch: BatchRecord, start: int, count: int) -> list[JobRecord]:
        """A batch's jobs in the order sent."""
        key = keys.BATCH + batch.id + keys.MEMBERS
        pipeline = self._redis.pipeline(transaction=False)
        for id in await self._redis.lrange(key, start, start + count - 1):
            pipeline.hgetall(keys.JOB + id.decode())
        return [JobRecord.read(stored) for stored in await pipeline.execute() if stored]

    async def output(self, job: JobRecord, name: str) -> bytes:
        """One of a done job's outputs."""
        data: bytes | None = await self._redis.hget(keys.JOB + job.id + keys.OUTPUTS, name)
        if data is None and name == "record":
            raise QuietframeError("not_found", "This job has no record: release 0.1.0 made none.")
        if data is None:
            raise QuietframeError("not_found", f"This job's {name} is no longer kept.")
        return data

    async def delivered(self, job: JobRecord) -> None:
        """Keep an ended job only while there is room: its sender has the answer."""
        await self._run("deliver", job.id, self._settings.max_delivered_bytes)

    async def cancel(self, record: Record) -> None:
        await self._stop("cancel", record)

    async def erase(self, record: Record) -> None:
        await self._stop("erase", record)

    async def tidy(self) -> None:
        """Finish the work on large batches that a worker began, or a dead service left."""
        while batch := await self._run("tidy"):
            await scripts.walk(self._redis, batch.decode())

    async def sweep(self) -> list[str]:
        """End overdue jobs. Returns the jobs that were taken back from dead workers."""
        return [id.decode() for id in await self._run("sweep")]

    async def census(self) -> Census:
        return Census(**json.loads(await self._run("census")))

    async def totals(self) -> dict[str, float]:
        """The sums that ``metrics`` turns into counters and histograms."""
        stored = await self._redis.hgetall(keys.METRICS)
        return {name.decode(): float(value) for name, value in stored.items()}

    async def _run(self, script: str, *arguments: Any) -> Any:
        return await self._redis.eval(scripts.source(script), 0, *arguments)

    async def _stop(self, script: str, record: Record) -> None:
        await self._run(script, record.noun, record.id)
        if isinstance(record, BatchRecord):
            await scripts.walk(self._redis, record.id)

    async def _find(self, kind: type[R], prefix: str, id: str, owner: str) -> R:
        stored = await self._redis.hgetall(prefix + id) if _ID.fullmatch(id) else None
        if not stored or stored[b"owner"].decode() != owner:
            raise QuietframeError(
                "not_found", f"There is no such {kind.noun}. It may have expired, or been erased."
            )
        return kind.read(stored)
