"""Jobs whose ticket, worker or record has gone."""

# ruff: noqa: F811
import subprocess
import sys

import pytest
from rq import Queue

from quietframe.jobs import keys
from quietframe.jobs.admission import Terms
from quietframe.jobs.claims import Claims
from tests.deploy.processes import PATIENCE
from tests.jobs.test_store import batch_of, drain, frame, redis, store, sweep, take  # noqa: F401

pytestmark = pytest.mark.anyio


async def test_jobs_get_new_tickets_when_the_queue_is_emptied(store, redis):
    await batch_of(store, *(frame("batch") for _ in range(4)))
    assert take(redis, "dead")
    for name in "abc":
        await store.submit(frame(name), Terms())
    sweep(redis)
    assert "reissued" not in await store.totals()
    Queue(keys.QUEUE, connection=redis).empty()
    sweep(redis)
    sweep(redis)
    assert sorted(drain(redis)) == ["a", "b", *["batch"] * 4, "c"]
    assert (await store.totals())["reissued"] == 6


@pytest.mark.parametrize("serializer", ["pickle", "json"])
async def test_a_stock_worker_costs_no_job_an_attempt(store, redis, redis_url, serializer):
    job = await store.submit(frame("a"), Terms())
    flags = ["--burst", "--url", redis_url, "--serializer", serializer, keys.QUEUE]
    subprocess.run([sys.executable, "-m", "rq.cli", "worker", *flags], check=True, timeout=PATIENCE)
    assert take(redis) is None
    sweep(redis)
    assert (take(redis).id, (await store.job(job.id, "")).attempt) == (job.id, 1)


async def test_no_number_of_stops_fails_a_job_and_crashes_still_do(store, redis):
    job = await store.submit(frame("a"), Terms())
    for stopping in [True] * 12 + [False] * 3:
        assert take(redis, "leaving")
        Claims(redis, "leaving").heartbeat(stopping)
        redis.delete(keys.WORKERS)
        assert sweep(redis) == [job.id]
    assert (await store.job(job.id, "")).error.code == "worker_lost"
    assert (await store.totals())["recovered"] == 3


async def test_a_worker_that_goes_while_redis_is_away_is_not_held_against_its_job(store, redis):
    await store.submit(frame("a"), Terms())
    for _ in range(4):
        assert take(redis, "gone")
        redis.hset(keys.SWEEP, "called", 1)
        await store.sweep()
        sweep(redis)
    assert drain(redis) == ["a"]


async def test_a_job_whose_end_was_lost_is_handed_back_by_its_living_worker(store, redis):
    job = await store.submit(frame("a"), Terms())
    take(redis, "survivor")
    assert Claims(redis, "another").hand_back() == []
    assert Claims(redis, "survivor").hand_back() == [job.id]
    assert drain(redis) == ["a"]


async def test_an_evicted_job_is_counted_and_frees_its_place(store, redis):
    job = await store.submit(frame("a"), Terms())
    redis.delete(keys.JOB + job.id)
    assert take(redis) is None
    sweep(redis)
    census = await store.census()
    assert (census.queued["live"], census.stored_bytes["queue"]) == (0, 0)
    assert (await store.totals())["vanished"] == 1
