"""Wakes any number of waiting requests from one Redis connection."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, TypeVar

from redis import RedisError

from . import keys
from .records import Record

R = TypeVar("R", bound=Record)

# A connection can die without a sign, and take messages with it. This bounds the harm.
_RECHECK_SECONDS = 5.0
_RECONNECT_SECONDS = 0.5


class Notifications:
    """A message only says "look again": the record is the truth."""

    def __init__(self, redis: Any) -> None:
        self._redis = redis
        self._waiters: dict[str, set[asyncio.Event]] = {}
        self._released = False

    async def listen(self) -> None:
        """Relay messages until cancelled, through any outage of Redis."""
        while True:
            with suppress(RedisError, OSError):
                async with self._redis.pubsub() as subscription:
                    await subscription.subscribe(keys.ENDED)
                    await self._relay(subscription)
            self._wake_all()
            await asyncio.sleep(_RECONNECT_SECONDS)

    async def until_ended(self, id: str, read: Callable[[], Awaitable[R]], seconds: float) -> R:
        """Read a record once it has ended, or as it stands after ``seconds``."""
        clock = asyncio.get_running_loop().time
        deadline = clock() + seconds
        woken = asyncio.Event()
        # Registered before the first read, so that an end between the two cannot be missed.
        self._waiters.setdefault(id, set()).add(woken)
        try:
            while True:
                woken.clear()
                record = await read()
                if record.ended or self._released or clock() >= deadline:
                    return record
                with suppress(TimeoutError):
                    async with asyncio.timeout_at(min(deadline, clock() + _RECHECK_SECONDS)):
                        await woken.wait()
        finally:
            self._waiters[id].remove(woken)
            if not self._waiters[id]:
                del self._waiters[id]

    def release(self) -> None:
        """End every wait, now and from now on: the service is stopping."""
        self._released = True
        self._wake_all()

    async def _relay(self, subscription: Any) -> None:
        while True:
            message = await subscription.get_message(timeout=_RECHECK_SECONDS)
            if message is None:
                await subscription.ping()
            elif message["type"] == "subscribe":
                self._wake_all()
            elif message["type"] == "message":
                for waiter in self._waiters.get(message["data"].decode(), ()):
                    waiter.set()

    def _wake_all(self) -> None:
        for waiters in self._waiters.values():
            for waiter in waiters:
                waiter.set()
