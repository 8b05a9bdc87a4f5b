"""Batches of more jobs than one script works on."""

# ruff: noqa: F811
import pytest

from quietframe.jobs import keys, scripts
from quietframe.jobs.admission import Terms
from quietframe.jobs.claims import Claims
from quietframe.jobs.records import Failure
from quietframe.jobs.scripts import STEP
from tests.jobs.test_store import (  # noqa: F401
    DONE,
    batch_of,
    frame,
    records,
    redis,
    refusal,
    store,
    take,
)

pytestmark = pytest.mark.anyio

COUNT = 2 * STEP + 50
BAD = frame("bad", refusal=Failure(code="empty_body", detail="Empty."))


async def assert_nothing_is_left(store, redis):
    census = await store.census()
    assert not any([*census.stored_bytes.values(), *census.queued.values(), census.running])
    assert not records(redis) and not redis.exists(keys.WALKS, keys.UNSEALED, keys.FED)
    assert take(redis) is None


async def test_a_batch_takes_a_few_transactions_and_all_its_jobs_expire_with_it(store, redis):
    batch = await batch_of(store, *[BAD] * COUNT, frame("good"))
    assert redis.info("commandstats")["cmdstat_eval"]["calls"] < 12
    assert batch.counts == {"failed": COUNT, "queued": 1}
    Claims(redis, "one").finish(take(redis), DONE)
    await store.tidy()
    batch = await store.batch(batch.id, "")
    assert {job.expires_at for job in await store.members(batch, 0, 999)} == {batch.expires_at}
    assert all(redis.ttl(key) > 0 for key in records(redis))


async def test_a_cancellation_goes_in_steps_that_any_service_can_finish(store, redis):
    batch = await batch_of(store, *[frame("a")] * COUNT)
    assert (await store.census()).queued["batch"] == COUNT
    redis.eval(scripts.source("cancel"), 0, "batch", batch.id)
    assert (await store.batch(batch.id, "")).counts == {"cancelled": STEP, "queued": COUNT - STEP}
    assert take(redis) is None
    await store.tidy()
    batch = await store.batch(batch.id, "")
    assert (batch.status, batch.counts, batch.ended) == ("cancelled", {"cancelled": COUNT}, True)


@pytest.mark.parametrize("cancelled", [False, True])
async def test_erasing_leaves_nothing_and_sends_no_webhook(store, redis, cancelled):
    batch = await batch_of(store, *[frame("a")] * COUNT, terms=Terms(webhook="http://hooks/"))
    running = take(redis)
    if cancelled:
        await store.cancel(batch)
    await store.erase(batch)
    assert Claims(redis, "one").finish(running, DONE) is None
    assert (await store.census()).webhooks == 0
    await assert_nothing_is_left(store, redis)


async def test_a_batch_whose_service_fell_silent_is_removed_and_never_accepted(store, redis):
    async def stalling():
        for _ in range(COUNT):
            yield frame("a")
        [id] = redis.zrange(keys.UNSEALED, 0, -1)
        redis.zadd(keys.UNSEALED, {id: 0})
        await store.tidy()
        await assert_nothing_is_left(store, redis)

    assert await refusal(store.submit_batch(stalling(), 1, {}, [], Terms())) == "redis_unavailable"
    await assert_nothing_is_left(store, redis)
