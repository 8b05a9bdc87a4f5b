import asyncio

import pytest
from rq import Queue
from rq.serializers import JSONSerializer

from quietframe import QuietframeError
from quietframe.jobs import keys
from quietframe.jobs.admission import Terms
from quietframe.jobs.claims import Claims, Outcome
from quietframe.jobs.connections import connect
from quietframe.jobs.records import Failure, Submission
from quietframe.jobs.scripts import STEP
from quietframe.jobs.settings import ServiceSettings
from quietframe.jobs.store import Store
from tests.deploy.processes import until

pytestmark = pytest.mark.anyio

DONE = Outcome(result={"lambda": 0.1 + 0.2}, outputs={"image": b"\xff\x00clean"}, metrics={})


@pytest.fixture
async def store(redis_url, request):
    limits = {"result_ttl": 100} | getattr(request, "param", {})
    store = Store(redis_url, ServiceSettings(**limits))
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


async def batch_of(store, *jobs, terms=None):
    async def each():
        for job in jobs:
            yield job

    return await store.submit_batch(each(), 2100 * len(jobs), {}, [], terms or Terms())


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


def records(redis):
    return [key for prefix in (keys.JOB, keys.BATCH) for key in redis.keys(prefix + "*")]


def limited(**limits):
    return pytest.mark.parametrize("store", [limits], indirect=True)


async def refusal(submitting):
    with pytest.raises(QuietframeError) as raised:
        await submitting
    return raised.value.code


def sweep(redis):
    redis.delete(keys.SWEEP)
    return Claims(redis, "survivor").heartbeat()


async def test_a_job_keeps_its_input_until_it_ends_and_then_expires(store, redis):
    job = await store.submit(frame('gate "1" é.jpg'), Terms())
    assert {redis.ttl(key) for key in redis.keys(keys.JOB + "*")} == {-1}
    taken = take(redis)
    assert (taken.name, taken.options) == ('gate "1" é.jpg', {"grid": [1.5]})
    assert Claims(redis, "one").inputs(taken) == {"image": b"\x00\xffnoisy"}
    assert Claims(redis, "one").finish(taken, DONE)

    job = await store.job(job.id, "")
    assert job.result == {"lambda": 0.1 + 0.2}
    assert await store.output(job, "image") == b"\xff\x00clean"
    assert (job.expires_at - job.finished_at).total_seconds() == 100
    assert [0 < redis.ttl(key) <= 100 for key in redis.keys(keys.JOB + "*")] == [True] * 3


async def test_another_owner_finds_nothing(store):
    job = await store.submit(frame("a"), Terms("north"))
    with pytest.raises(QuietframeError, match="no such job"):
        await store.job(job.id, "south")


async def test_a_record_of_a_later_format_is_not_misread(store, redis):
    job = await store.submit(frame("a"), Terms())
    redis.hset(keys.JOB + job.id, "v", 2)
    with pytest.raises(QuietframeError, match="newer version"):
        await store.job(job.id, "")


async def test_a_single_frame_waits_behind_two_jobs_of_a_long_batch(store, redis):
    await batch_of(store, *(frame(str(n)) for n in range(20)))
    await store.submit(frame("live"), Terms())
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
    assert {redis.ttl(key) for key in redis.keys("quietframe:[jb][oa][bt]*")} == {-1}

    drain(redis)
    batch = await store.batch(batch.id, "")
    assert (batch.status, batch.counts) == ("done", {"done": 2, "failed": 1})
    assert {job.expires_at for job in await store.members(batch, 0, 9)} == {batch.expires_at}
    assert all(redis.ttl(key) > 0 for key in records(redis))


async def test_an_abandoned_batch_runs_nothing_and_leaves_nothing(store, redis):
    async def interrupted():
        for _ in range(2 * STEP + 1):
            yield frame("a")
        assert records(redis) and take(redis) is None
        assert (await store.census()).queued["batch"] == 0
        raise OSError

    with pytest.raises(OSError):
        await store.submit_batch(interrupted(), 5000, {}, [], Terms())
    assert take(redis) is None
    assert not records(redis)
    assert not any((await store.census()).stored_bytes.values())


async def test_a_dead_workers_job_is_redone_and_its_late_result_is_dropped(store, redis):
    job = await store.submit(frame("a"), Terms())
    first = take(redis, "dead")
    assert sweep(redis) == [job.id]
    second = take(redis, "survivor")
    assert sweep(redis) == []
    assert not Claims(redis, "dead").finish(first, DONE)
    assert not redis.exists(keys.STAGED, keys.JOB + job.id + keys.OUTPUTS)
    assert Claims(redis, "survivor").finish(second, DONE)


async def test_a_job_that_kills_three_workers_fails(store, redis):
    job = await store.submit(frame("a"), Terms())
    for _ in range(3):
        assert take(redis, "dead")
        sweep(redis)
    assert (await store.job(job.id, "")).error.code == "worker_lost"


async def test_a_ticket_whose_worker_died_before_starting_it_is_reissued(store, redis):
    await store.submit(frame("a"), Terms())
    dequeue(redis)
    sweep(redis)
    sweep(redis)
    assert drain(redis) == ["a"]


async def test_hundreds_of_waiters_share_one_subscription(store, redis):
    job = await store.submit(frame("a"), Terms())
    waiters = asyncio.gather(*(store.job(job.id, "", wait=60) for _ in range(300)))
    await asyncio.sleep(0.3)
    drain(redis)
    assert {job.status for job in await waiters} == {"done"}
    assert len(redis.client_list(_type="pubsub")) == 1


async def test_a_steady_stream_of_frames_does_not_starve_a_batch(store, redis):
    batch = await batch_of(store, *(frame("old") for _ in range(10)))
    for _ in range(60):
        await store.submit(frame("live"), Terms())
        Claims(redis, "one").finish(take(redis), DONE)
    assert (await store.batch(batch.id, "")).status == "done"


@limited(max_queue=2, max_batch_bytes=30_000)
async def test_batches_and_single_frames_fill_separate_budgets(store, redis):
    await batch_of(store, *(frame("a") for _ in range(10)))
    assert await refusal(batch_of(store, *(frame("b") for _ in range(10)))) == "batches_full"
    first = await store.submit(frame("live"), Terms())
    await store.submit(frame("live"), Terms())
    assert await refusal(store.submit(frame("live"), Terms())) == "queue_full"
    await store.cancel(first)
    await store.submit(frame("live"), Terms())
    assert not redis.exists(keys.STAGED)


@limited(max_queue_bytes=25_000)
async def test_the_queue_is_bounded_in_bytes(store, redis):
    large = frame("a", inputs={"image": bytes(15_000)})
    await store.submit(large, Terms())
    assert await refusal(store.submit(large, Terms())) == "queue_full"
    drain(redis)
    await store.submit(large, Terms())


@limited(max_result_bytes=1, result_ttl=1)
async def test_kept_results_refuse_new_work_until_they_expire(store, redis):
    await store.submit(frame("a"), Terms())
    drain(redis)
    assert await refusal(store.submit(frame("b"), Terms())) == "results_full"
    until(lambda: not records(redis))
    await store.submit(frame("b"), Terms())


@limited(max_result_bytes=20_000, max_delivered_bytes=30_000)
async def test_delivered_results_make_way_and_promised_ones_stay(store, redis):
    large = Outcome(result={}, outputs={"image": bytes(10_000), "trace": b"{}"}, metrics={})
    jobs = []
    for number in range(50):
        jobs.append(await store.submit(frame("a"), Terms()))
        Claims(redis, "one").finish(take(redis), large)
        if number:
            await store.delivered(jobs[-1])
    kept = [job for job in jobs if redis.hexists(keys.JOB + job.id + keys.OUTPUTS, "image")]
    assert kept == [jobs[0], *jobs[-3:]]
    assert await store.output(jobs[-8], "trace") == b"{}"
    assert await refusal(store.job(jobs[1].id, "")) == "not_found"


@limited(max_batch_bytes=10_000)
async def test_a_batchs_results_cannot_grow_without_bound(store, redis):
    batch = await batch_of(store, frame("a"), frame("b"))
    large = Outcome(result={}, outputs={"image": bytes(12_000)}, metrics={})
    assert [Claims(redis, "one").finish(take(redis), large) for _ in "ab"] == ["done", "failed"]
    assert (await store.members(batch, 1, 1))[0].error.code == "batch_too_large"


async def test_a_filling_redis_refuses_new_work_while_it_can_still_drain(store, redis):
    redis.config_set("maxmemory", redis.info("memory")["used_memory"] + 8 * 2**20)
    accepted = 0
    with pytest.raises(QuietframeError, match="Redis is full"):
        while accepted < 100:
            await store.submit(frame("a", inputs={"image": bytes(200_000)}), Terms())
            accepted += 1
    assert len(drain(redis)) == accepted > 10
    assert (await store.totals())["jobs:done"] == accepted


async def test_a_result_that_finds_redis_full_fails_with_that_reason(store, redis):
    job = await store.submit(frame("a"), Terms())
    taken = take(redis)
    redis.config_set("maxmemory", 1)
    assert Claims(redis, "one").finish(taken, DONE) == "failed"
    assert (await store.job(job.id, "")).error.code == "redis_full"


async def test_erasing_everything_returns_every_byte_and_key(store, redis):
    terms = Terms(idempotency_key="k", fingerprint="f", webhook="http://hooks/")
    job = await store.submit(frame("a"), terms)
    batch = await batch_of(store, *(frame("b") for _ in range(5)))
    await store.erase((await store.members(batch, 1, 1))[0])
    for _ in range(2):
        Claims(redis, "one").finish(take(redis), DONE)
    running = take(redis)
    for record in (job, batch):
        await store.erase(record)
    assert Claims(redis, "one").finish(running, DONE) is None
    assert not any((await store.census()).stored_bytes.values())
    left = {key.decode() for key in redis.keys("quietframe:*")}
    assert {key for key in left if not key.startswith(keys.BUDGET)} == {keys.METRICS}


async def test_racing_batches_with_one_key_make_one_batch(store, redis):
    terms = Terms(idempotency_key="k", fingerprint="f")
    batches = await asyncio.gather(*(batch_of(store, frame("a"), terms=terms) for _ in range(5)))
    assert len({batch.id for batch in batches}) == 1
    assert drain(redis) == ["a"]
    assert len(redis.keys(keys.JOB + "?" * 32)) == 1


async def test_a_report_that_is_sent_twice_counts_once(store, redis):
    job = await store.submit(frame("a"), Terms())
    taken = take(redis)
    for events in (["1", "2"], ["1", "2", "3"]):
        assert Claims(redis, "one").report(taken, 0, events)
    assert redis.lrange(keys.JOB + job.id + keys.EVENTS, 1, -1) == [b"1", b"2", b"3"]


async def test_an_outage_of_redis_does_not_count_against_a_living_worker(store, redis):
    await store.submit(frame("a"), Terms())
    take(redis, "silenced")
    redis.hset(keys.SWEEP, mapping={"called": 1, "due": 1})
    assert await store.sweep() == []
