"""A worker's side of Redis: take a job, hand back its outcome, and show signs of life."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from redis import Redis
from redis.exceptions import OutOfMemoryError

from . import keys, scripts
from .cameras import Recollection, Sighting
from .records import Failure, JobRecord

LEASE_SECONDS = 8.0
"""A worker that is silent for this long counts as dead."""


@dataclass(frozen=True)
class Outcome:
    """What a task made: the job's ``result``, its named bytes, and increments for the metrics."""

    result: Mapping[str, Any]
    outputs: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    metrics: Mapping[str, float] = field(default_factory=dict)
    sighting: Sighting | None = None
    picture: bytes = field(default=b"", repr=False)
    """A small JPEG for the camera of the ``sighting``."""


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

    def recall(self, job: JobRecord, digest: str, with_average: bool) -> Recollection:
        """The state of a job's camera. ``digest`` tells a frame that has come before."""
        transaction = self._redis.pipeline().eval(scripts.source("recall"), 0, job.id, digest)
        if with_average:
            transaction.get(f"{keys.AVERAGE}{job.camera}")
        (standing, revision, state, recent), *rest = transaction.execute()
        average = rest[0] if rest and recent else None
        return Recollection(standing.decode(), revision.decode(), state, average)

    def reserve(self, job: JobRecord, size: int) -> bool:
        """Whether the job's camera may keep an average of this many bytes."""
        return bool(self._redis.eval(scripts.source("reserve"), 0, job.id, size))

    def report(self, job: JobRecord, sent: int, events: Sequence[str]) -> bool:
        """Add the events that follow the first ``sent``. False once the job is to be stopped."""
        source = scripts.source("report")
        return bool(self._redis.eval(source, 0, job.id, job.attempt, sent, *events))

    def finish(self, job: JobRecord, outcome: Outcome | Failure) -> str | None:
        """End a job, and return its status. ``None`` when it was taken from this attempt."""
        script = (scripts.source("finish"), 0, job.id, job.attempt)
        if isinstance(outcome, Failure):
            status = self._redis.eval(*script, "failed", outcome.model_dump_json())
            return status.decode() if status else None
        transaction, sighting = self._redis.pipeline(), outcome.sighting
        if outcome.outputs:
            transaction.hset(keys.STAGED, mapping=outcome.outputs)
        if sighting and sighting.average:
            transaction.set(keys.STAGED_AVERAGE, sighting.average)
        arguments = [json.dumps(outcome.result), json.dumps(outcome.metrics)]
        about_camera = [sighting.encode(), outcome.picture] if sighting else []
        transaction.eval(*script, "done", *arguments, *about_camera)
        try:
            status = transaction.unlink(keys.STAGED_AVERAGE).execute()[-2]
        except OutOfMemoryError:
            if sighting and sighting.average:
                return self.finish(job, replace(outcome, sighting=replace(sighting, average=None)))
            full = Failure(code="redis_full", detail="Redis had no room for the result.")
            return self.finish(job, full)
        return status.decode() if status else None

    def hand_back(self) -> list[str]:
        """Say that this worker has nothing in hand. Returns the jobs that Redis thought it had."""
        held = self._redis.eval(scripts.source("hand_back"), 0, self._worker)
        return [id.decode() for id in held]

    def heartbeat(self, stopping: bool = False) -> list[str]:
        """Renew this worker's lease. Returns the jobs that were taken back from dead workers.

        A job is not blamed for the death of a worker that is ``stopping``.
        """
        lease = round(LEASE_SECONDS * 1000)
        self._redis.eval(scripts.source("heartbeat"), 0, self._worker, lease, int(stopping))
        return [id.decode() for id in self._redis.eval(scripts.source("sweep"), 0)]

    def leave(self) -> None:
        self._redis.zrem(keys.WORKERS, self._worker)
