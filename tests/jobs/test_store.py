import asyncio

import pytest
from rq import Queue
from rq.serializers import JSONSerializer

from quietframe import QuietframeError
from quietframe.jobs import keys
from quietframe.jobs.claims import Claims, Outcome, connect
from quietframe.jobs.records import Failure, Submission
from quietframe.jobs.store import Store

pytestmark = pytest.mark.anyio

DONE = Outcome(result={"lambda": 0.1 + 0.2}, outputs={"image": b"\xff\x00clean"}, metrics={})


@pytest.fixture
async def store(redis_url):
    store = Store(redis_url, result_ttl=100)
    listening = asyncio.create_task(store.notifications.listen())
    yield store
    listening.cancel()
    await asyncio.wait([listening])
    await store.close()


@pytest.fixture
def redis(redis_url):
    with connect(redis_url) as redis:
        yield redis


def frame(name, **fields):
    fields = fields or {"inputs": {"image": b"\x00\xffnoisy"}}
    return Submission(kind="denoise", name=name, options={"grid": [1.5]}, **fields)


async def batch_of(store, *jobs):
    async def each():
        for job in jobs:
            yield job

    return await store.submit_batch(each(), {}, "")


def dequeue(redis):
    queue = Queue(keys.QUEUE, connection=redis, serializer=JSONSerializer)
    found = Queue.dequeue_any([queue], None, connection=redis, serializer=JSONSerializer)
    return found and found[0]


def take(redis, worker="one"):
    ticket = dequeue(redis)
    return ticket and Claims(redis, worker).start(*ticket.args, ticket.id)


def drain(redis):
    names = []
    while job := take(redis):
        Claims(redis, "one").finish(job, DONE)
        names.append(job.name)
    return names


def sweep(redis):
    redis.delete(keys.SWEEP)
    return Claims(redis, "survivor").heartbeat()


async def test_a_job_keeps_its_input_until_it_ends_and_then_expires(store, redis):
    job = await store.submit(frame('gate "1" é.jpg'), "")
    assert {redis.ttl(key) for key in redis.keys(keys.JOB + "*")} == {-1}
    taken = take(redis)
    assert (taken.name, taken.options) == ('gate "1" é.jpg', {"grid": [1.5]})
    assert Claims(redis, "one").inputs(taken) == {"image": b"\x00\xffnoisy"}
    assert Claims(redis, "one").finish(taken, DONE)

    job = await store.job(job.id, "")
    assert job.result == {"lambda": 0.1 + 0.2}
    assert await store.output(job, "image") == b"\xff\x00clean"
    assert (job.expires_at - job.finished_at).total_seconds() == 100
    assert [0 < redis.ttl(key) <= 100 for key in redis.keys(keys.JOB + "*")] == [True, True]


async def test_another_owner_finds_nothing(store):
    job = await store.submit(frame("a"), "north")
    with pytest.raises(QuietframeError, match="no such job"):
        await store.job(job.id, "south")


async def test_a_record_of_a_later_format_is_not_misread(store, redis):
    job = await store.submit(frame("a"), "")
    redis.hset(keys.JOB + job.id, "v", 2)
    with pytest.raises(QuietframeError, match="newer version"):
        await store.job(job.id, "")


async def test_a_single_frame_waits_behind_two_jobs_of_a_long_batch(store, redis):
    await batch_of(store, *(frame(str(n)) for n in range(20)))
    await store.submit(frame("live"), "")
    assert drain(redis) == ["0", "1", "live", *map(str, range(2, 20))]


async def test_batches_take_turns(store, redis):
    await batch_of(store, *(frame("long") for _ in range(20)))
    await batch_of(store, frame("short"))
    assert drain(redis).index("short") <= 3


async def test_a_batchs_jobs_expire_only_when_the_batch_has_ended(store, redis):
    refused = frame("bad", refusal=Failure(code="empty_body", detail="Empty."))
    batch = await batch_of(store, frame("a"), refused, frame("b"))
    Claims(redis, "one").finish(take(redis), DONE)
    batch = await store.batch(batch.id, "")
    assert (batch.status, batch.counts) == ("running", {"done": 1, "failed": 1, "queued": 1})
    assert {redis.ttl(key) for key in redis.keys("quietframe:[jb]*")} == {-1}

    drain(redis)
    batch = await store.batch(batch.id, "")
    assert (batch.status, batch.counts) == ("done", {"done": 2, "failed": 1})
    assert {job.expires_at for job in await store.members(batch, 0, 9)} == {batch.expires_at}
    assert [key for key in redis.keys("quietframe:*") if redis.ttl(key) < 0] == [
        keys.METRICS.encode()
    ]


async def test_an_abandoned_batch_runs_nothing_and_expires(store, redis):
    async def interrupted():
        yield frame("a")
        raise OSError

    with pytest.raises(OSError):
        await store.submit_batch(interrupted(), {}, "")
    assert take(redis) is None
    assert {redis.ttl(key) > 0 for key in redis.keys("*")} == {True}


async def test_a_dead_workers_job_is_redone_and_its_late_result_is_dropped(store, redis):
    job = await store.submit(frame("a"), "")
    first = take(redis, "dead")
    assert sweep(redis) == [job.id]
    second = take(redis, "survivor")
    assert sweep(redis) == []
    assert not Claims(redis, "dead").finish(first, DONE)
    assert not redis.exists(keys.STAGED, keys.JOB + job.id + keys.OUTPUTS)
    assert Claims(redis, "survivor").finish(second, DONE)


async def test_a_job_that_kills_three_workers_fails(store, redis):
    job = await store.submit(frame("a"), "")
    for _ in range(3):
        assert take(redis, "dead")
        sweep(redis)
    assert (await store.job(job.id, "")).error.code == "worker_lost"


async def test_a_ticket_whose_worker_died_before_starting_it_is_reissued(store, redis):
    await store.submit(frame("a"), "")
    dequeue(redis)
    sweep(redis)
    sweep(redis)
    assert drain(redis) == ["a"]


async def test_hundreds_of_waiters_share_one_subscription(store, redis):
    job = await store.submit(frame("a"), "")
    waiters = asyncio.gather(*(store.job(job.id, "", wait=60) for _ in range(300)))
    await asyncio.sleep(0.3)
    drain(redis)
    assert {job.status for job in await waiters} == {"done"}
    assert len(redis.client_list(_type="pubsub")) == 1
