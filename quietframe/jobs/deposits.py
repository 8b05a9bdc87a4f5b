"""Puts jobs and batches into Redis, each whole or not at all."""

import json
from collections.abc import AsyncIterable, AsyncIterator, Sequence
from contextlib import suppress
from typing import Any

from redis import RedisError

from . import cameras, keys, scripts
from .admission import Terms, limits, verdict
from .records import RECORD_BYTES, BatchRecord, JobRecord, Submission, encode, new_id
from .replicas import Replicas
from .settings import ServiceSettings

_GROUP_BYTES = 4 * 2**20


class Deposits:
    """The way in. Every step can be repeated safely."""

    def __init__(self, redis: Any, settings: ServiceSettings, replicas: Replicas) -> None:
        self._redis = redis
        self._replicas = replicas
        self._settings = settings
        self._limits = json.dumps(limits(settings))

    async def admit(self, noun: str, size: int, terms: Terms) -> None:
        await self._run("admit", noun, size, self._limits, terms.idempotency or "")

    async def job(self, job: Submission, terms: Terms) -> JobRecord:
        transaction, fields = self._redis.pipeline(), self._fields(job, terms.fields())
        if job.inputs:
            transaction.hset(keys.STAGED, mapping=job.inputs)
        transaction.eval(scripts.source("submit"), 0, new_id(), fields, job.size, self._limits)
        record = JobRecord.read(verdict((await transaction.execute())[-1], self._settings))
        await self._replicas.confirm(keys.JOB + record.id)
        return record

    async def batch(
        self,
        jobs: AsyncIterable[Submission],
        size: int,
        options: dict[str, Any],
        skipped: Sequence[str],
        terms: Terms,
    ) -> BatchRecord:
        id = new_id()
        stored = await self._run("open_batch", id, encode(**terms.fields()), size, self._limits)
        if not stored:
            try:
                total, weight = await self._fill(id, jobs, terms.owner)
                fields = encode(
                    **terms.fields(),
                    options=options,
                    total=total,
                    skipped=skipped,
                    ttl=self._settings.result_ttl,
                    # A result can be larger than its input.
                    ceiling=2 * self._settings.max_batch_bytes,
                )
                stored = await self._run("seal_batch", id, fields, weight)
            finally:
                # Any service finishes what this one cannot.
                with suppress(RedisError):
                    await self._redis.eval(scripts.source("abandon_batch"), 0, id)
                    await scripts.walk(self._redis, id)
                    stored |= await self._redis.hgetall(keys.BATCH + id)
        record = BatchRecord.read(stored)
        await self._replicas.confirm(keys.BATCH + record.id)
        return record

    async def _fill(
        self, batch: str, jobs: AsyncIterable[Submission], owner: str
    ) -> tuple[int, int]:
        """Returns how many jobs there were, and their bytes."""
        total = weight = 0
        async for group in _groups(jobs):
            transaction, arguments = self._redis.pipeline(), []
            for job in group:
                id = new_id()
                if job.inputs:
                    transaction.hset(keys.JOB + id + keys.INPUTS, mapping=job.inputs)
                arguments += [id, self._fields(job, {"owner": owner, "batch": batch})]
                total, weight = total + 1, weight + RECORD_BYTES + job.size
            transaction.eval(scripts.source("add_to_batch"), 0, batch, *arguments)
            verdict((await transaction.execute())[-1], self._settings)
        return total, weight

    def _fields(self, job: Submission, extra: dict[str, Any]) -> str:
        if camera := job.options.get("camera"):
            extra = extra | cameras.job_fields(extra["owner"], camera, self._settings)
        return encode(
            kind=job.kind,
            name=job.name,
            options=job.options,
            error=job.refusal and job.refusal.model_dump(),
            ttl=self._settings.result_ttl,
            timeout=round(self._settings.job_timeout * job.timeouts, 3),
            bytes=RECORD_BYTES + job.size,
            **extra,
        )

    async def _run(self, script: str, *arguments: Any) -> dict[bytes, bytes]:
        answer = await self._redis.eval(scripts.source(script), 0, *arguments)
        return verdict(answer, self._settings)


async def _groups(jobs: AsyncIterable[Submission]) -> AsyncIterator[list[Submission]]:
    """As many as are worth one transaction, which can cost a sync of Redis's disk."""
    group, size = [], 0
    async for job in jobs:
        group.append(job)
        size += job.size
        if len(group) == scripts.STEP or size >= _GROUP_BYTES:
            yield group
            group, size = [], 0
    if group:
        yield group
