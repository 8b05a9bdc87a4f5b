"""A worker's side of Redis: take a job, hand back its outcome, and show signs of life."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from redis import Redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from . import keys, scripts
from .records import Failure, JobRecord

LEASE_SECONDS = 8.0
"""A worker that is silent for this long counts as dead."""


@dataclass(frozen=True)
class Outcome:
    """What a task made: the job's ``result``, its named bytes, and increments for the metrics."""

    result: Mapping[str, Any]
    outputs: Mapping[str, bytes] = field(repr=False)
    metrics: Mapping[str, float]


def connect(url: str) -> Redis:
    """A connection that never repeats a command: a job must not be started twice."""
    return Redis.from_url(
        url, socket_connect_timeout=2, socket_timeout=30, retry=Retry(NoBackoff(), 0)
    )


class Claims:
    """The jobs that one worker holds."""

    def __init__(self, redis: Redis, worker: str) -> None:
        self._redis: Any = redis
        self._worker = worker

    def start(self, id: str, ticket: str) -> JobRecord | None:
        """Take a queued job. ``None`` when it is no longer queued."""
        stored = self._redis.eval(scripts.source("start"), 0, id, ticket, self._worker)
        return JobRecord.read(stored) if stored else None

    def inputs(self, job: JobRecord) -> dict[str, bytes]:
        stored = self._redis.hgetall(keys.JOB + job.id + keys.INPUTS)
        return {name.decode(): data for name, data in stored.items()}

    def finish(self, job: JobRecord, outcome: Outcome | Failure) -> bool:
        """End a job. False, with nothing stored, when it was taken from this attempt."""
        transaction = self._redis.pipeline()
        if isinstance(outcome, Failure):
            ending = ("failed", outcome.model_dump_json(), "{}")
        else:
            ending = ("done", json.dumps(outcome.result), json.dumps(outcome.metrics))
            if outcome.outputs:
                transaction.hset(keys.STAGED, mapping=outcome.outputs)
        transaction.eval(scripts.source("finish"), 0, job.id, job.attempt, *ending)
        return bool(transaction.execute()[-1])

    def heartbeat(self, lease_seconds: float = LEASE_SECONDS) -> list[str]:
        """Renew this worker's lease. Returns the jobs that were taken back from dead workers."""
        lease = round(lease_seconds * 1000)
        recovered = self._redis.eval(scripts.source("heartbeat"), 0, self._worker, lease)
        return [id.decode() for id in recovered]

    def leave(self) -> None:
        self._redis.zrem(keys.WORKERS, self._worker)
