import io

import numpy as np
import pytest

import quietframe
from quietframe.cameras.camera import Camera
from quietframe.cameras.memory import Memory
from quietframe.denoisers.fusion import Average
from quietframe.options import Options
from tests import scenes

SCENE = scenes.colour()


def filmed(truths, sigma=15):
    sigmas = np.broadcast_to(sigma, len(truths))
    return [scenes.noisy(truth, sigmas[t], seed=t) for t, truth in enumerate(truths)]


def streamed(frames, **options):
    stream = quietframe.Stream(**options)
    return [stream.denoise(frame) for frame in frames]


def gain(truth, frame, result, where=np.s_[:], **options):
    single = quietframe.denoise(frame, **options).image
    return scenes.psnr(truth[where], result.image[where]) - scenes.psnr(truth[where], single[where])


@pytest.mark.parametrize("scene", [SCENE, scenes.grey()[:201, :147]])
def test_a_still_scene_gains_3_db_and_is_searched_once(scene):
    frames = filmed([scene] * 8)
    results = streamed(frames)
    assert gain(scene, frames[-1], results[-1]) > 3
    assert [result.evaluations > 0 for result in results] == [True] + [False] * 7
    assert len({result.lam for result in results}) == 1
    assert results[-1].fused_frames > 5


def test_the_first_frame_and_unfused_frames_are_single_frame_results():
    frames = filmed([SCENE] * 3)
    np.testing.assert_array_equal(streamed(frames)[0].image, quietframe.denoise(frames[0]).image)
    last = streamed(frames, fuse=False)[-1]
    single = quietframe.denoise(frames[-1], lam=last.lam, iterations=last.iterations)
    assert scenes.psnr(single.image, last.image) > 60


@pytest.mark.parametrize(("contrast", "size"), [(90, 40), (12, 40), (-60, 6)])
def test_a_moving_object_is_no_worse_and_leaves_no_ghost(contrast, size):
    truths = [SCENE * 0.4 + 70 for _ in range(10)]
    for t in range(4, 10):
        truths[t][100 : 100 + size, 20 * t : 20 * t + size] += contrast
    frames = filmed(truths)
    result = streamed(frames)[-1]
    now, before = (
        np.s_[100 : 100 + size, 180 : 180 + size],
        np.s_[100 : 100 + size, 160 : 160 + min(size, 20)],
    )
    assert gain(truths[-1], frames[-1], result, now) > -0.3
    assert abs(np.mean((result.image - truths[-1])[before])) < 0.1 * abs(contrast)


@pytest.mark.parametrize(
    "after",
    [SCENE[::-1], np.roll(SCENE, 90, axis=1), SCENE[:200], SCENE.mean(axis=2)],
    ids=["cut", "jump", "size", "infrared"],
)
def test_another_view_starts_afresh(after):
    frames = filmed([SCENE] * 4 + [after])
    result = streamed(frames)[-1]
    assert result.fused_frames == 1
    assert result.evaluations > 0
    assert gain(after, frames[-1], result) > -0.1


@pytest.mark.parametrize("sigmas", [[6] * 3 + [24], np.geomspace(6, 24, 25)], ids=["jump", "dusk"])
def test_lambda_follows_the_noise(sigmas):
    frames = filmed([SCENE] * len(sigmas), sigmas)
    results = streamed(frames, fuse=False)
    assert results[-1].lam == pytest.approx(quietframe.denoise(frames[-1]).lam, rel=0.4)
    assert sum(result.evaluations > 0 for result in results) <= 1 + len(frames) / 3


def test_a_change_of_exposure_keeps_the_gain():
    truths = [SCENE * (0.9 - 0.02 * t) for t in range(8)]
    frames = filmed(truths)
    assert gain(truths[-1], frames[-1], streamed(frames)[-1]) > 2.5


def test_repeated_frames_are_not_taken_for_less_noise():
    frame = scenes.noisy(SCENE, 15)
    assert min(gain(SCENE, frame, result) for result in streamed([frame] * 9)[1::2]) > -0.3


def test_a_thermal_camera_gains_too_and_keeps_its_units():
    truth = scenes.grey()
    frames = filmed([truth] * 6)
    image = streamed([frame.astype(np.uint16) * 2 + 2650 for frame in frames])[-1].image
    single = scenes.psnr(truth, quietframe.denoise(frames[-1]).image)
    assert scenes.psnr(truth, (image - 2650.0) / 2) > single + 2.5


def test_the_cnn_gains_from_fusion():
    frames = filmed([SCENE] * 6)
    assert gain(SCENE, frames[-1], streamed(frames, method="cnn")[-1], method="cnn") > 2


def test_a_black_frame_or_a_bad_one_does_not_end_a_stream():
    stream, frames = quietframe.Stream(), filmed([SCENE] * 3)
    stream.denoise(frames[0])
    with pytest.raises(quietframe.QuietframeError):
        stream.denoise(np.zeros(3))
    assert stream.denoise(frames[1]).fused_frames > 1
    assert stream.denoise(np.zeros_like(SCENE)).quality_before is None
    assert gain(SCENE, frames[2], stream.denoise(frames[2])) == 0


def test_a_stored_state_carries_on_like_a_live_one():
    frames, camera = filmed([SCENE] * 5), Camera()
    for frame in frames:
        result = camera.denoise(frame, Options(fuse=True), quietframe.Settings())
        memory, average = camera.memory.model_dump_json(), camera.stored_average()
        camera = Camera(Memory.model_validate_json(memory), Average.from_bytes(average))
    assert scenes.psnr(streamed(frames)[-1].image, result.image) > 55


def test_an_average_stored_by_version_1_is_read_and_a_new_one_takes_under_half_the_room():
    camera, options = Camera(), Options(fuse=True)
    for frame in filmed([SCENE] * 3):
        camera.denoise(frame, options, quietframe.Settings())
    old = io.BytesIO()
    np.save(old, np.rint(32 * camera.average.planes).astype(np.int16))
    np.save(old, camera.average.variance.astype(np.float16))
    assert len(camera.stored_average()) < len(old.getvalue()) / 2
    for data, step in ((old.getvalue(), 1 / 32), (camera.stored_average(), 2.5)):
        read = Average.from_bytes(data)
        np.testing.assert_allclose(read.planes, camera.average.planes, atol=step / 2)
        np.testing.assert_allclose(read.variance, camera.average.variance, rtol=0.02)
