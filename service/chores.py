"""What every service does besides answering, for as long as it runs."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from functools import partial
from typing import Any

from redis import RedisError

from quietframe.errors import QuietframeError
from quietframe.jobs.settings import ServiceSettings
from quietframe.jobs.store import Store
from quietframe.processes.logs import Conditions

from . import webhooks

log = logging.getLogger("quietframe.service")


def chores(settings: ServiceSettings, store: Store) -> list[Coroutine[Any, Any, None]]:
    """Each runs until it is cancelled, or has nothing to do."""
    check, sweep = partial(_check, store, Conditions(log)), partial(_sweep, store)
    repeated = [_every_second(check), _every_second(sweep), _every_second(store.tidy)]
    hooks = [webhooks.deliver(store.outbox, settings)] if settings.webhook_hosts else []
    return [store.notifications.listen(), store.follow_sentinels(), *repeated, *hooks]


async def _every_second(chore: Callable[[], Awaitable[None]]) -> None:
    while True:
        with suppress(RedisError):
            await chore()
        await asyncio.sleep(1)


async def _check(store: Store, conditions: Conditions) -> None:
    try:
        conditions.report((await store.check()).values())
    except QuietframeError as error:
        conditions.report([error.detail])


async def _sweep(store: Store) -> None:
    """Workers sweep too, but a job has to end even when none of them is left."""
    for id in await store.sweep():
        log.warning("The job lost its worker.", extra={"job": id})
