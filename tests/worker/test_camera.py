"""Cameras' frames in every order, with a real store and the test in the place of RQ's loop."""

import io
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image
from quietframe_worker.camera import denoise_frame
from skimage.data import astronaut

from quietframe import Settings
from quietframe.jobs import keys
from quietframe.jobs.admission import Terms
from quietframe.jobs.claims import Claims, Outcome
from quietframe.jobs.records import Submission
from quietframe.options import Options
from quietframe.progress import unobserved
from tests.deploy.processes import until
from tests.jobs.test_store import redis, store, take  # noqa: F401

pytestmark = pytest.mark.anyio


def shot(seed, format="PNG", **how):
    noisy = astronaut()[40:136, 150:278] + np.random.default_rng(seed).normal(0, 15, (96, 128, 3))
    image, file = Image.fromarray(noisy.clip(0, 255).astype(np.uint8)), io.BytesIO()
    image.save(file, format, **how)
    return file.getvalue()


@pytest.fixture
def rig(store, redis):  # noqa: F811
    claims = Claims(redis, "one")

    async def send(data, camera="gate", owner=""):
        options = {"camera": camera, "fuse": True}
        job = Submission(kind="denoise", name=None, options=options, inputs={"image": data})
        await store.submit(job, Terms(owner))
        return take(redis)

    def work(job):
        data, options = claims.inputs(job)["image"], Options.parse(job.options)
        result, sighting = denoise_frame(
            claims, job, data, options, Settings(threads=1), unobserved
        )
        outcome = Outcome(result.summary(), {"image": result.data}, sighting=sighting)
        return SimpleNamespace(
            fused=result.fused_frames,
            codes=[warning.code for warning in result.warnings],
            finish=lambda: claims.finish(job, outcome),
        )

    async def run(*arguments, **names):
        done = work(await send(*arguments, **names))
        assert done.finish() == "done"
        return done

    async def frames():
        return (await store.cameras.one("", "gate")).frames

    def average():
        return [redis.get(key) for key in redis.keys(keys.AVERAGE + "*")]

    return SimpleNamespace(**locals())


async def test_a_repeated_frame_is_single_and_counts_once(rig):
    assert [(await rig.run(shot(seed))).fused > 1 for seed in (0, 1)] == [False, True]
    before, again = rig.average(), await rig.run(shot(0))
    assert (again.fused, again.codes) == (1, ["not_fused"])
    assert rig.average() == before and await rig.frames() == 2


async def test_a_late_frame_is_single_and_takes_its_place_in_the_list(rig):
    late = await rig.send(shot(0))
    await rig.run(shot(1))
    before, done = rig.average(), rig.work(late)
    assert (done.finish(), done.fused, done.codes) == ("done", 1, ["not_fused"])
    assert rig.average() == before
    assert (await rig.store.cameras.one("", "gate")).recent[0].at == late.created_at


@pytest.mark.parametrize(("seed", "counted"), [(2, 3), (1, 2)])
async def test_of_concurrent_frames_only_the_first_to_end_joins_the_average(rig, seed, counted):
    await rig.run(shot(0))
    first, second = rig.work(await rig.send(shot(1))), rig.work(await rig.send(shot(seed)))
    first.finish()
    before = rig.average()
    assert second.finish() == "done" and second.fused == first.fused > 1
    assert rig.average() == before and await rig.frames() == counted


async def test_a_redone_or_cancelled_job_leaves_no_mark(rig):
    await rig.run(shot(0))
    before, job = rig.average(), await rig.send(shot(1))
    lost, redone = rig.work(job), rig.work(job)
    assert redone.fused == lost.fused > 1
    await rig.store.cancel(job)
    assert redone.finish() is None
    assert rig.average() == before and await rig.frames() == 1
    assert not rig.redis.exists(keys.STAGED_AVERAGE)


async def test_an_erased_camera_leaves_nothing_even_with_a_frame_in_hand(rig):
    await rig.run(shot(0))
    in_hand = rig.work(await rig.send(shot(1)))
    await rig.store.cameras.erase("", "gate")
    assert in_hand.finish() == "done"
    assert not rig.redis.keys("*gate*") and not rig.redis.keys(keys.CAMERAS + "*")
    assert (await rig.store.census()).stored_bytes["fusion"] == 0


@pytest.mark.parametrize("part", ["state", "average"])
async def test_an_unreadable_state_starts_afresh(rig, part):
    await rig.run(shot(0))
    if part == "state":
        rig.redis.hset(rig.redis.keys(keys.CAMERA + "*")[0], "state", b'{"version": 9\xff')
    else:
        rig.redis.setrange(rig.redis.keys(keys.AVERAGE + "*")[0], 60, b"damage")
    assert [(await rig.run(shot(seed))).fused > 1 for seed in (1, 2)] == [False, True]


@pytest.mark.parametrize("store", [{"max_fusion_bytes": 45_000, "max_cameras": 2}], indirect=True)
async def test_past_either_bound_a_frame_is_still_denoised(rig):
    for seed in range(2):
        a, b, c = [await rig.run(shot(seed), camera) for camera in "abc"]
    assert (a.codes, b.codes, c.codes) == ([], ["fusion_full"], ["camera_not_kept"])
    assert a.fused > b.fused == c.fused == 1
    census, [average] = await rig.store.census(), rig.average()
    assert (census.cameras, census.stored_bytes["fusion"]) == (2, len(average))


async def test_fusion_gives_way_when_redis_is_nearly_full(rig):
    job = await rig.send(shot(0))
    rig.redis.config_set("maxmemory", int(rig.redis.info("memory")["used_memory"] / 0.75))
    done = rig.work(job)
    assert (done.codes, done.finish(), rig.average()) == (["fusion_full"], "done", [])


@pytest.mark.parametrize("store", [{"fusion_ttl": 1}], indirect=True)
async def test_after_a_gap_the_average_is_gone_and_the_camera_is_not(rig):
    await rig.run(shot(0))
    until(lambda: not rig.average())
    assert (await rig.store.census()).stored_bytes["fusion"] == 0
    assert (await rig.run(shot(1))).fused == 1 and await rig.frames() == 2


@pytest.mark.parametrize("store", [{"camera_ttl": 1, "max_cameras": 1}], indirect=True)
async def test_an_idle_camera_expires_and_frees_its_place(rig):
    await rig.run(shot(0))
    until(lambda: not rig.redis.keys(keys.CAMERA + "*"))
    assert await rig.store.cameras.page("", b"", 10) == ([], None)
    assert (await rig.run(shot(1), "yard")).codes == []
    assert not rig.redis.keys("*gate*")


async def test_owners_share_no_camera(rig):
    await rig.run(shot(0), owner="north")
    assert (await rig.run(shot(1), owner="south")).fused == 1
    await rig.store.cameras.erase("south", "gate")
    pages = [await rig.store.cameras.page(owner, b"", 9) for owner in ("north", "south", "")]
    assert [len(cameras) for cameras, _ in pages] == [1, 0, 0]


async def test_a_file_of_several_pages_is_not_fused_and_spares_the_average(rig):
    await rig.run(shot(0))
    before, other = rig.average(), Image.open(io.BytesIO(shot(2)))
    done = await rig.run(shot(1, "TIFF", save_all=True, append_images=[other]))
    assert (done.fused, done.codes, rig.average()) == (1, ["not_fused"], before)
