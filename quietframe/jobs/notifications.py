"""Wakes any number of waiting requests from one Redis connection."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from redis import RedisError

from . import keys
from .records import Record

R = TypeVar("R", bound=Record)

# A connection can die without a sign, and take messages with it. This bounds the harm.
_RECHECK_SECONDS = 5.0
_RECONNECT_SECONDS = 0.5
_PING_SECONDS = 2.0
_MAX_SILENCES = 3


class Notifications:
    """A message only says "look again": the record is the truth."""

    def __init__(self, redis: Any) -> None:
        self._redis = redis
        self._waiters: dict[str, set[asyncio.Event]] = {}
        self.released = False

    async def listen(self) -> None:
        """Relay messages until cancelled, through any outage of Redis."""
        while True:
            with suppress(RedisError, OSError):
                async with self._redis.pubsub() as subscription:
                    await subscription.subscribe(keys.CHANGED)
                    await self._relay(subscription)
            self._wake_all()
            await asyncio.sleep(_RECONNECT_SECONDS)

    @contextmanager
    def watch(self, *names: str) -> Iterator[Callable[..., Awaitable[None]]]:
        """Yields a wait for the next message. Enter it before the first read, to miss none."""
        woken = asyncio.Event()

        async def changed(seconds: float = _RECHECK_SECONDS) -> None:
            with suppress(TimeoutError):
                async with asyncio.timeout(min(seconds, _RECHECK_SECONDS)):
                    await woken.wait()
            woken.clear()

        for name in names:
            self._waiters.setdefault(name, set()).add(woken)
        try:
            yield changed
        finally:
            for name in names:
                self._waiters[name].remove(woken)
                if not self._waiters[name]:
                    del self._waiters[name]

    async def until_ended(self, id: str, read: Callable[[], Awaitable[R]], seconds: float) -> R:
        """Read a record once it has ended, or as it stands after ``seconds``."""
        clock = asyncio.get_running_loop().time
        deadline = clock() + seconds
        with self.watch(id) as changed:
            while True:
                record = await read()
                if record.ended or self.released or clock() >= deadline:
                    return record
                await changed(deadline - clock())

    def release(self) -> None:
        """End every wait, now and from now on: the service is stopping."""
        self.released = True
        self._wake_all()

    async def _relay(self, subscription: Any) -> None:
        """Until the server falls silent, or may no longer be the primary."""
        silences = 0
        while silences < _MAX_SILENCES and not subscription.connection.doubtful:
            message = await subscription.get_message(timeout=_PING_SECONDS)
            silences = 0 if message else silences + 1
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
