"""Clients that follow Redis's primary when it changes, behind one address or through Sentinel.

A primary that is demoted, or cut off, keeps its connections open. So once one connection finds
that out, all that its client opened before then are opened afresh.
"""

import asyncio
import time
from contextlib import suppress
from typing import Any

import redis
import redis.asyncio
import redis.asyncio.retry
import redis.asyncio.sentinel
import redis.retry
import redis.sentinel
from redis.backoff import NoBackoff

from .addresses import Watched, parse

_TIMEOUTS = {"socket_connect_timeout": 2, "socket_timeout": 10}
# A Sentinel that is slow to answer is passed over for the next.
_SENTINEL_TIMEOUTS = {"socket_connect_timeout": 1, "socket_timeout": 1}
_DEMOTIONS = ("READONLY", "MASTERDOWN", "UNBLOCKED")
_ASK_SECONDS = 0.25


def connect(url: str) -> redis.Redis:
    """A client that never repeats a command: a job must not be started twice."""
    retry = redis.retry.Retry(NoBackoff(), 0)
    pools = redis.ConnectionPool, redis.sentinel.SentinelConnectionPool
    return redis.Redis.from_pool(_pool(url, redis, pools, _Follower, retry))


def connect_async(url: str) -> Any:
    """A client for many requests at once, whose commands must all be safe to repeat.

    Its one retry replaces a connection that a restart or a failover broke.
    """
    retry = redis.asyncio.retry.Retry(NoBackoff(), 1)
    pools = redis.asyncio.BlockingConnectionPool, _BlockingSentinelPool
    pool = _pool(url, redis.asyncio, pools, _AsyncFollower, retry, max_connections=32, timeout=10)
    return redis.asyncio.Redis.from_pool(pool)


def follow_sentinels(client: redis.Redis) -> None:
    """Leave a primary as soon as the Sentinels name another. Without any, it returns at once.

    After a planned failover the old one takes writes for ten more seconds, and then drops them.
    """
    pool, known = client.connection_pool, None
    while isinstance(pool, redis.sentinel.SentinelConnectionPool):
        with suppress(redis.RedisError):
            known = _note(pool, known, pool.sentinel_manager.discover_master(pool.service_name))
        time.sleep(_ASK_SECONDS)


async def follow_sentinels_async(client: Any) -> None:
    """As ``follow_sentinels``."""
    pool, known = client.connection_pool, None
    while isinstance(pool, _BlockingSentinelPool):
        with suppress(redis.RedisError):
            primary = await pool.sentinel_manager.discover_master(pool.service_name)
            known = _note(pool, known, primary)
        await asyncio.sleep(_ASK_SECONDS)


def _note(pool: Any, known: object, primary: object) -> object:
    if primary != known:
        pool.connection_class.doubted_at = time.monotonic()
    return primary


def _pool(
    url: str, library: Any, pools: tuple[Any, Any], follower: type, retry: Any, **given: Any
) -> Any:
    def following(base: type) -> type:
        # A class for each client, whose connections share `doubted_at` through it.
        return type(base.__name__, (follower, base), {})

    address, given = parse(url), _TIMEOUTS | given | {"retry": retry}
    if not isinstance(address, Watched):
        base = getattr(library, address.pop("connection_class", redis.Connection).__name__)
        return pools[0](connection_class=following(base), **given | address)
    theirs = _SENTINEL_TIMEOUTS | address.sentinel_options | {"retry": retry}
    sentinels = library.sentinel.Sentinel(address.sentinels, sentinel_kwargs=theirs)
    base = getattr(library.sentinel, f"SentinelManaged{'SSL' * address.tls}Connection")
    options = given | address.options | {"connection_class": following(base)}
    return pools[1](address.name, sentinels, **options)


class _BlockingSentinelPool(
    redis.asyncio.sentinel.SentinelConnectionPool, redis.asyncio.BlockingConnectionPool
):
    """Sentinel's own pool refuses a request when all its connections are busy. This one waits."""


class _Doubts:
    doubted_at = 0.0
    _opened_at = 0.0

    @property
    def doubtful(self) -> bool:
        return self._opened_at <= self.doubted_at

    def _doubt(self, error: redis.RedisError) -> redis.RedisError | None:
        """The error to raise, if this one means that the server may no longer be the primary."""
        words = f"{error.status_code} {error}"
        if isinstance(error, redis.ResponseError):
            if not any(code in words for code in _DEMOTIONS):
                return None
            error = NotPrimaryError("This Redis is a read-only replica, and not the primary.")
        type(self).doubted_at = time.monotonic()
        return error


class NotPrimaryError(redis.ConnectionError):
    """The address leads to a replica, as it does for a moment in a failover."""


class _Follower(_Doubts):
    def connect(self: Any) -> None:
        if self.doubtful:
            self.disconnect()
            self._opened_at = time.monotonic()
        super().connect()  # type: ignore[misc]

    def read_response(self: Any, *args: Any, **kwargs: Any) -> Any:
        try:
            return super().read_response(*args, **kwargs)  # type: ignore[misc]
        except redis.RedisError as error:
            if doubt := self._doubt(error):
                self.disconnect()
                raise doubt from None
            raise


class _AsyncFollower(_Doubts):
    async def connect(self: Any) -> None:
        if self.doubtful:
            await self.disconnect(nowait=True)
            self._opened_at = time.monotonic()
        await super().connect()  # type: ignore[misc]

    async def read_response(self: Any, *args: Any, **kwargs: Any) -> Any:
        try:
            return await super().read_response(*args, **kwargs)  # type: ignore[misc]
        except redis.RedisError as error:
            if doubt := self._doubt(error):
                await self.disconnect(nowait=True)
                raise doubt from None
            raise
