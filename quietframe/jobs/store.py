"""The service's side of Redis: put jobs in, read records and results out."""

import json
import re
from collections.abc import AsyncIterable, AsyncIterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

from redis import RedisError
from redis.asyncio import BlockingConnectionPool, Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from ..errors import QuietframeError
from . import cameras, keys, scripts
from .admission import Terms, limits, verdict
from .notifications import Notifications
from .outbox import Outbox
from .records import BatchRecord, JobRecord, Record, Submission, encode, new_id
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
    full: bool
    queued: dict[str, int]
    oldest_wait_seconds: dict[str, float]
    stored_bytes: dict[str, int]


class Store:
    """Jobs and batches. A record is found only by the owner that made it."""

    def __init__(self, url: str, settings: ServiceSettings) -> None:
        # One retry replaces a connection that a restart of Redis broke. The scripts that this
        # class runs can all be repeated safely.
        pool = BlockingConnectionPool.from_url(
            url,
            max_connections=32,
            timeout=10,
            socket_connect_timeout=2,
            socket_timeout=10,
            retry=Retry(NoBackoff(), 1),
        )
        self._redis: Any = Redis.from_pool(pool)
        self._settings = settings
        self._limits = json.dumps(limits(settings))
        self.notifications = Notifications(self._redis)
        self.outbox = Outbox(self._redis)
        self.cameras = cameras.Cameras(self._redis)

    async def close(self) -> None:
        await self._redis.aclose()

    async def admit(self, noun: Literal["job", "batch"], size: int, terms: Terms) -> None:
        """Raise now the refusal that an upload would meet, before it is read or written."""
        answer = await self._run("admit", noun, size, self._limits, terms.idempotency or "")
        verdict(answer, self._settings)

    async def submit(self, job: Submission, terms: Terms) -> JobRecord:
        """Store a job and queue it, in one transaction."""
        size = sum(map(len, job.inputs.values()))
        return JobRecord.read(await self._create("submit", job, terms.fields(), size, self._limits))

    async def submit_batch(
        self,
        jobs: AsyncIterable[Submission],
        size: int,
        options: dict[str, Any],
        skipped: Sequence[str],
        terms: Terms,
    ) -> BatchRecord:
        """Reserve ``size`` bytes, store jobs one at a time, then accept all of them at once."""
        batch, total, settings = new_id(), 0, self._settings
        answer = await self._run("open_batch", batch, encode(**terms.fields()), size, self._limits)
        if earlier := verdict(answer, settings):
            return BatchRecord.read(earlier)
        try:
            async for job in jobs:
                await self._create("add_to_batch", job, {"owner": terms.owner, "batch": batch})
                total += 1
            fields = encode(
                **terms.fields(),
                options=options,
                total=total,
                skipped=skipped,
                ttl=settings.result_ttl,
                # A result can be larger than its input.
                ceiling=2 * settings.max_batch_bytes,
            )
            return BatchRecord.read(verdict(await self._run("seal_batch", batch, fields), settings))
        finally:
            with suppress(RedisError):
                await self._run("abandon_batch", batch)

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
        if data is None:
            raise QuietframeError("not_found", f"This job's {name} is no longer kept.")
        return data

    async def delivered(self, job: JobRecord) -> None:
        """Keep an ended job only while there is room: its sender has the answer."""
        await self._run("deliver", job.id, self._settings.max_delivered_bytes)

    async def cancel(self, record: Record) -> None:
        await self._run("cancel", record.noun, record.id)

    async def erase(self, record: Record) -> None:
        await self._run("erase", record.noun, record.id)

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

    async def _create(
        self, script: str, job: Submission, extra: dict[str, Any], *arguments: Any
    ) -> dict[bytes, bytes]:
        if camera := job.options.get("camera"):
            extra = extra | cameras.job_fields(extra["owner"], camera, self._settings)
        fields = encode(
            kind=job.kind,
            name=job.name,
            options=job.options,
            error=job.refusal and job.refusal.model_dump(),
            ttl=self._settings.result_ttl,
            timeout=self._settings.job_timeout,
            **extra,
        )
        transaction = self._redis.pipeline()
        if job.inputs:
            transaction.hset(keys.STAGED, mapping=job.inputs)
        transaction.eval(scripts.source(script), 0, new_id(), fields, *arguments)
        return verdict((await transaction.execute())[-1], self._settings)

    async def _find(self, kind: type[R], prefix: str, id: str, owner: str) -> R:
        stored = await self._redis.hgetall(prefix + id) if _ID.fullmatch(id) else None
        if not stored or stored[b"owner"].decode() != owner:
            raise QuietframeError(
                "not_found", f"There is no such {kind.noun}. It may have expired, or been erased."
            )
        return kind.read(stored)
