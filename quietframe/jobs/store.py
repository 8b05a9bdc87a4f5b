"""The service's side of Redis: put jobs in, read records and results out."""

import re
from collections.abc import AsyncIterable
from dataclasses import dataclass
from typing import Any, TypeVar

from redis.asyncio import BlockingConnectionPool, Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from ..errors import QuietframeError
from . import keys, scripts
from .notifications import Notifications
from .records import BatchRecord, JobRecord, Record, Submission, encode, new_id

R = TypeVar("R", bound=Record)

_ID = re.compile("[0-9a-f]{32}")


@dataclass(frozen=True)
class Census:
    """What all services and workers on this Redis have in hand."""

    workers: int
    queued: int
    running: int
    oldest_wait_seconds: float


class Store:
    """Jobs and batches. A record is found only by the owner that made it."""

    def __init__(self, url: str, result_ttl: int) -> None:
        # One retry replaces a connection that a restart of Redis broke. The scripts that this
        # class runs can all be repeated safely.
        pool = BlockingConnectionPool.from_url(
            url,
            max_connections=32,
            timeout=30,
            socket_connect_timeout=2,
            socket_timeout=15,
            retry=Retry(NoBackoff(), 1),
        )
        self._redis: Any = Redis.from_pool(pool)
        self._ttl = result_ttl
        self.notifications = Notifications(self._redis)

    async def close(self) -> None:
        await self._redis.aclose()

    async def submit(self, job: Submission, owner: str) -> JobRecord:
        """Store a job and queue it, in one transaction."""
        return JobRecord.read(await self._create("submit", job, owner))

    async def submit_batch(
        self, jobs: AsyncIterable[Submission], options: dict[str, Any], owner: str
    ) -> BatchRecord:
        """Store jobs one at a time, then accept all of them at once."""
        batch, total = new_id(), 0
        async for job in jobs:
            await self._create("add_to_batch", job, owner, batch)
            total += 1
        fields = encode(owner=owner, options=options, total=total, ttl=self._ttl)
        stored = await self._redis.eval(scripts.source("seal_batch"), 0, batch, fields)
        if not stored:
            raise QuietframeError(
                "redis_unavailable", "Redis lost part of the batch as it arrived. Send it again."
            )
        return BatchRecord.read(stored)

    async def job(self, id: str, owner: str, wait: float = 0) -> JobRecord:
        """The job, as soon as it has ended or ``wait`` seconds have passed."""
        return await self.notifications.until_ended(
            id, lambda: self._find(JobRecord, keys.JOB, "job", id, owner), wait
        )

    async def batch(self, id: str, owner: str, wait: float = 0) -> BatchRecord:
        """The batch, as soon as it has ended or ``wait`` seconds have passed."""
        return await self.notifications.until_ended(
            id, lambda: self._find(BatchRecord, keys.BATCH, "batch", id, owner), wait
        )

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
            raise QuietframeError("not_found", f"This job has no {name}, or it has expired.")
        return data

    async def census(self) -> Census:
        workers, queued, running, oldest = await self._redis.eval(scripts.source("census"), 0)
        return Census(workers, queued, running, oldest / 1000)

    async def totals(self) -> dict[str, float]:
        """The sums that ``metrics`` turns into counters and histograms."""
        stored = await self._redis.hgetall(keys.METRICS)
        return {name.decode(): float(value) for name, value in stored.items()}

    async def _create(
        self, script: str, job: Submission, owner: str, batch: str | None = None
    ) -> Any:
        fields = encode(
            kind=job.kind,
            name=job.name,
            options=job.options,
            error=job.refusal and job.refusal.model_dump(),
            owner=owner,
            batch=batch,
            ttl=self._ttl,
        )
        transaction = self._redis.pipeline()
        if job.inputs:
            transaction.hset(keys.STAGED, mapping=job.inputs)
        transaction.eval(scripts.source(script), 0, new_id(), fields)
        return (await transaction.execute())[-1]

    async def _find(self, kind: type[R], prefix: str, noun: str, id: str, owner: str) -> R:
        stored = await self._redis.hgetall(prefix + id) if _ID.fullmatch(id) else None
        if not stored or stored[b"owner"].decode() != owner:
            raise QuietframeError(
                "not_found", f"There is no such {noun}. One that ends expires after {self._ttl} s."
            )
        return kind.read(stored)
