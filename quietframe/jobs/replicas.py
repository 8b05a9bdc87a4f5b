"""Whether a write would outlast a failover. Redis answers before its replicas have it."""

import time
from collections.abc import Mapping
from typing import Any

from . import keys
from .admission import Refusal

_WAIT_MILLISECONDS = 3000
_SETTLE_SECONDS = 5


class Replicas:
    """A replica that leaves may have been promoted, as in a planned failover.

    The others then confirm writes for a second or two more, and drop them as they follow it. So
    their word counts only once this primary has kept them for a while.
    """

    def __init__(self, redis: Any, wanted: int) -> None:
        self._redis, self._wanted = redis, wanted
        self._history, self._count, self._settled_at = "", 0, 0.0

    async def count(self) -> None:
        """Call it often, so that a departure is noticed as it happens."""
        if self._wanted:
            self._note(await self._redis.info("replication"))

    async def confirm(self, key: str) -> None:
        """Refuse unless enough replicas have this key, and will keep it."""
        if not self._wanted:
            return
        # WAIT covers all up to its own connection's last write, and that may be to a new primary.
        pipeline = self._redis.pipeline(transaction=False).hincrby(keys.SWEEP, "waits").exists(key)
        pipeline.wait(self._wanted, _WAIT_MILLISECONDS).info("replication")
        _, there, copies, info = await pipeline.execute()
        self._note(info)
        if not there or copies < self._wanted:
            raise _refusal(f"The work did not reach {self._wanted} of Redis's replicas")
        if time.monotonic() < self._settled_at:
            raise _refusal("A replica has just left, so a failover could lose the work")

    def _note(self, info: Mapping[str, Any]) -> None:
        history, count = info["master_replid"], info["connected_slaves"]
        if history != self._history:
            self._settled_at = 0
        elif count < self._count:
            self._settled_at = time.monotonic() + _SETTLE_SECONDS
        self._history, self._count = history, count


def _refusal(reason: str) -> Refusal:
    detail = f"{reason} (QUIETFRAME_REDIS_REPLICAS), though it may still run. Send it again."
    return Refusal("redis_unavailable", detail, 2)
