"""Cameras' latest pictures, and the thumbnails of a batch."""

import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from quietframe_worker.outputs import small_jpeg

from quietframe import QuietframeError
from quietframe.jobs import keys
from quietframe.jobs.admission import Terms
from quietframe.jobs.cameras import Cameras, Sighting
from quietframe.jobs.claims import Claims, Outcome
from quietframe.jobs.records import Submission
from tests.deploy.processes import until
from tests.imaging.samples import saved
from tests.jobs.test_store import redis, store, take  # noqa: F401
from tests.video.clips import make, ramp

RED = np.full((90, 1280, 3), (200, 40, 40), np.uint8)


def shown(jpeg):
    return np.asarray(Image.open(io.BytesIO(jpeg), formats=["JPEG"]))


@pytest.fixture
def frame(store, redis):  # noqa: F811
    """Starts a camera's job, and gives the function that ends it with a picture."""

    async def start(camera="gate", owner="", **fields):
        job = Submission(kind="denoise", name=None, options={"camera": camera}, inputs={"a": b"a"})
        await store.submit(job, Terms(owner))
        taken = take(redis)
        redis.hset(keys.JOB + taken.id, mapping={"name": "a", **fields})
        outcome = Outcome({}, sighting=Sighting(revision="", digest="", reading=None))
        return lambda jpeg: Claims(redis, "one").finish(taken, replace(outcome, picture=jpeg))

    return start


def test_a_camera_shows_its_latest_frame_even_once_the_job_is_erased(service):
    for pixels in RED[..., ::-1], RED:
        sent = service.post("/v1/denoise?camera=a/picture&lambda=1", content=saved(pixels, "PNG"))
    service.delete(f"/v1/jobs/{sent.headers['X-Job-Id']}")
    camera, picture = service.get("/v1/cameras/a/picture"), service.get("/v1/pictures/a/picture")
    assert camera.json()["picture_at"] == camera.json()["last_seen"]
    np.testing.assert_allclose(shown(picture.content), RED[::2, ::2], atol=3)
    service.delete("/v1/cameras/a/picture")
    assert service.get("/v1/pictures/a/picture").status_code == 404


def test_each_done_job_of_a_batch_has_a_thumbnail(service, tmp_path):
    clip = make(tmp_path / "a.mp4", ramp()[::-1]).read_bytes()
    files = [("image", data) for data in (saved(RED, "PNG"), clip, b"bad")]
    batch = service.post("/v1/batches?lambda=1", files=files).headers["Location"]
    image, video, bad = (
        service.get(f"/v1/jobs/{job['id']}/thumbnail?wait=60")
        for job in service.get(f"{batch}/jobs").json()["items"]
    )
    np.testing.assert_allclose(shown(image.content), RED[:11, :160], atol=3)
    assert shown(video.content).mean() == pytest.approx(ramp()[-1].mean(), abs=3)
    assert bad.status_code == 409


@pytest.mark.parametrize("dtype", [np.uint16, np.int32, np.float16, np.float64])
@pytest.mark.parametrize("channels", [1, 2, 4])
def test_deep_values_are_stretched_to_be_seen(dtype, channels):
    pixels = np.broadcast_to(np.linspace(1000, 1500, 400)[:, None], (3, 400, channels))
    row = shown(small_jpeg(pixels.astype(dtype), 100))
    np.testing.assert_allclose(row, [np.linspace(0, 255, 100)], atol=4)


@pytest.mark.anyio
async def test_a_picture_is_its_owners_and_a_late_frame_does_not_replace_it(store, frame):  # noqa: F811
    late, newer = await frame(owner="north", created_at=1000), await frame(owner="north")
    assert newer(b"new") == late(b"old") == "done"
    assert await store.cameras.picture("north", "gate") == b"new"
    (await frame(owner="south"))(b"")
    with pytest.raises(QuietframeError, match="picture"):
        await store.cameras.picture("south", "gate")


@pytest.mark.anyio
async def test_pictures_share_a_budget_and_expire_as_results_do(store, redis, frame):  # noqa: F811
    async def state():
        cameras, _ = await store.cameras.page("", b"", 9)
        held = (await store.census()).stored_bytes["pictures"]
        return [camera.name for camera in cameras if camera.picture_at], held

    for camera in "aab":
        (await frame(camera, max_picture_bytes=10))(bytes(6))
    assert await state() == (["a"], 6)
    (await frame("a", ttl=1))(bytes(7))
    until(lambda: not redis.keys(keys.PICTURE + "*"))
    assert await state() == ([], 0)


@pytest.mark.anyio
async def test_pictures_that_are_turned_off_are_hidden_at_once(store, redis, frame):  # noqa: F811
    (await frame())(b"jpeg")
    without = Cameras(store._redis, with_pictures=False)
    assert (await without.one("", "gate")).picture_at is None
    with pytest.raises(QuietframeError, match="turned off"):
        await without.picture("", "gate")
    (await frame(max_picture_bytes=0))(b"")
    assert not redis.keys(keys.PICTURE + "*")
