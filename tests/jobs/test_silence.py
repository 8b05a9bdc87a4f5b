"""Cameras that stop sending."""

# ruff: noqa: F811
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import accumulate

import pytest

from quietframe.jobs import keys
from quietframe.jobs.admission import Terms
from quietframe.jobs.cameras import Reading, Sighting
from quietframe.jobs.claims import Claims
from tests.jobs.test_store import DONE, frame, redis, store, take  # noqa: F401

pytestmark = pytest.mark.anyio

FRAME = replace(frame("a"), options={"camera": "gate"})


async def camera_after(store, redis, gaps, last):
    """Frames these seconds apart, as if the last had come at ``last``."""
    for back in reversed([0, *accumulate(gaps)]):
        at = last - timedelta(seconds=back)
        job = await store.submit(FRAME, Terms())
        redis.hset(keys.JOB + job.id, "created_at", round(at.timestamp() * 1000))
        redis.hdel(keys.CAMERA + job.camera, "last_heard")
        seen = Sighting(revision="", digest=job.id, reading=Reading(at=at, lam=1, quality=0.5))
        Claims(redis, "one").finish(take(redis), replace(DONE, sighting=seen))
    return await store.cameras.one("", "gate")


@pytest.mark.parametrize(
    ("gaps", "quiet", "interval", "silent"),
    [
        ([10] * 5, 600, 10, True),
        ([3600] * 5, 600, 3600, False),
        ([0.5] * 5, 5, 0.5, False),
        ([1, 1, 1, 900] * 3, 600, 900, False),
        ([10, 10, 86400, 10, 10], 600, 10, True),
        ([10] * 3, 600, None, False),
    ],
    ids=["stopped", "hourly", "a hiccup", "bursts", "an earlier outage", "too new"],
)
async def test_a_camera_is_silent_by_its_own_pace(store, redis, gaps, quiet, interval, silent):
    camera = await camera_after(store, redis, gaps, datetime.now(UTC) - timedelta(seconds=quiet))
    assert (camera.interval, camera.silent) == (interval, silent)
    assert (await store.census()).silent_cameras == silent


@pytest.mark.parametrize("day", [(2024, 3, 2), (2023, 3, 2), (2025, 1, 2), (2024, 8, 2)])
async def test_an_interval_is_right_across_the_end_of_a_month(store, redis, day):
    # The interval is the second longest gap, and that one spans the turn of the month.
    gaps = [3 * 86400, 1, 1, 5 * 86400]
    assert (await camera_after(store, redis, gaps, datetime(*day, tzinfo=UTC))).interval == gaps[0]


async def test_a_frame_ends_the_silence_while_it_still_waits_for_a_worker(store, redis):
    await camera_after(store, redis, [10] * 4, datetime.now(UTC) - timedelta(hours=1))
    await store.submit(FRAME, Terms())
    assert not (await store.cameras.one("", "gate")).silent
