"""Webhooks that have yet to be delivered. They are in Redis, so they outlive any service."""

from dataclasses import dataclass
from typing import Any, Literal

from . import scripts
from .records import BatchRecord, JobRecord

HookOutcome = Literal["delivered", "retried", "dropped"]


@dataclass(frozen=True)
class Hook:
    """A job or batch as it ended, and how often it has been tried, this time included."""

    record: JobRecord | BatchRecord
    tries: int


class Outbox:
    """Lends each webhook to one service at a time."""

    def __init__(self, redis: Any) -> None:
        self._redis = redis

    async def claim(self, count: int, seconds: float) -> list[Hook]:
        hooks = []
        source = scripts.source("claim_hooks")
        for flat in await self._redis.eval(source, 0, count, round(seconds * 1000)):
            stored = dict(zip(flat[::2], flat[1::2], strict=True))
            record = BatchRecord.read(stored) if b"total" in stored else JobRecord.read(stored)
            hooks.append(Hook(record, int(stored[b"tries"])))
        return hooks

    async def settle(self, hook: Hook, outcome: HookOutcome, retry_seconds: float = 0) -> None:
        source = scripts.source("settle_hook")
        await self._redis.eval(source, 0, hook.record.id, outcome, round(retry_seconds * 1000))
