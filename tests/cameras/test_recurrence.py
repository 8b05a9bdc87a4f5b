from unittest.mock import Mock

import cv2
import numpy as np
import pytest

import quietframe
from quietframe.cameras.camera import Camera
from quietframe.cameras.memory import Memory
from quietframe.denoisers.fusion import Average
from quietframe.methods import temporal
from quietframe.options import Options
from tests import scenes
from tests.cameras.test_stream import SCENE, filmed, gain
from tests.cameras.test_stream import streamed as any_stream

DIM = SCENE * 0.5 + 50


def streamed(frames, **options):
    return any_stream(frames, method="temporal", **options)


def passing(contrast, side, step):
    """Twenty frames, with a square that crosses in the last four, and its places."""
    truths = [DIM.copy() for _ in range(20)]
    places = [np.s_[100 : 100 + side, 20 + step * n : 20 + step * n + side] for n in range(4)]
    for truth, place in zip(truths[16:], places, strict=True):
        truth[place] += contrast
    return truths, places


@pytest.mark.parametrize("scene", [SCENE, scenes.grey()[:201, :147]])
def test_a_still_scene_converges_and_is_judged_now_and_then(scene):
    frames = filmed([scene] * 24)
    results = streamed(frames)
    assert gain(scene, frames[-1], results[-1], method="cnn") > 4
    assert sum(result.evaluations for result in results) == 6
    last = results[-1]
    assert (last.method, last.lam, last.changed) == ("temporal", None, True)
    assert last.fused_frames > 10
    claimed = 60 * (last.quality_after - last.quality_before)
    gained = scenes.psnr(scene, last.image) - scenes.psnr(scene, frames[-1])
    assert claimed == pytest.approx(gained, abs=2.5)


def test_one_frame_is_a_streams_first_and_so_is_each_unfused_frame():
    frames = filmed([SCENE] * 3)
    single = quietframe.denoise(frames[0], method="temporal")
    np.testing.assert_array_equal(streamed(frames)[0].image, single.image)
    assert scenes.psnr(SCENE, single.image) > scenes.psnr(SCENE, frames[0]) + 4
    last = streamed(frames, fuse=False)[-1]
    assert last.fused_frames == 1
    assert abs(gain(SCENE, frames[-1], last, method="temporal")) < 0.1


def test_a_long_run_does_not_drift():
    truth, stream, errors = DIM[:64, :96], quietframe.Stream(method="temporal"), []
    for t in range(600):
        errors.append(stream.denoise(scenes.noisy(truth, 15, seed=t)).image - truth)
    early, late = np.array(errors[50:150]), np.array(errors[-100:])
    assert late.std() < 1.03 * early.std() < 3.2
    assert abs(late.mean()) < 0.25


def test_clean_frames_are_left_alone_until_noise_comes():
    clean = scenes.noisy(DIM, 0)
    results = streamed([clean] * 3 + filmed([DIM] * 6))
    assert not any(result.changed for result in results[:3])
    np.testing.assert_array_equal(results[2].image, clean)
    assert results[-1].changed


@pytest.mark.parametrize(("contrast", "side", "step"), [(20, 40, 20), (-60, 8, 9), (100, 4, 60)])
def test_what_passes_is_neither_erased_nor_trailed(contrast, side, step):
    truths, places = passing(contrast, side, step)
    shown = streamed(filmed(truths, 20))[-1].image - DIM
    assert shown[places[3]].mean() / contrast > 0.7
    assert abs(shown[places[1]].mean() / contrast) < 0.15


@pytest.mark.parametrize("pace", [0.3, 2])
def test_a_pan_still_gains_and_its_clock_is_current(pace):
    shifts = (np.array([[1, 0, pace * t], [0, 1, pace * t / 3]]) for t in range(12))
    flags = cv2.INTER_LANCZOS4 | cv2.WARP_INVERSE_MAP
    truths = [cv2.warpAffine(DIM, shift, (208, 208), flags=flags) for shift in shifts]
    frames = filmed(truths, 20)
    for t, frame in enumerate(frames):
        cv2.putText(frame, f"12:00:{t:02}", (8, 24), cv2.FONT_HERSHEY_SIMPLEX, 0.7, (255,) * 3, 2)
    result = streamed(frames)[-1]
    assert gain(truths[-1], frames[-1], result, np.s_[40:], method="temporal") > 1
    now, before = ((frame[:30] == 255).all(axis=2) for frame in (frames[-1], frames[-2]))
    assert result.image[:30][now].mean() > 235
    assert result.image[:30][before & ~now].mean() < frames[-1][:30][before & ~now].mean() + 12


def test_a_fixed_cameras_clock_is_current():
    frames = filmed([DIM] * 20, 20)
    for t, frame in enumerate(frames):
        cv2.putText(frame, f"12:00:{t:02}", (8, 24), cv2.FONT_HERSHEY_SIMPLEX, 0.4, (255,) * 3, 1)
    clocks, results = np.array(frames, float)[:, :30].mean(axis=3), streamed(frames)
    for before, now, result in zip(clocks[9:-1], clocks[10:], results[10:], strict=True):
        ticked = np.abs(now - before) > 80
        shown = result.image[:30].mean(axis=2)
        assert np.mean((shown - before)[ticked] / (now - before)[ticked]) > 0.7


def test_small_faint_digits_never_show_the_number_before():
    truths = [np.full((96, 160), 60, np.uint8) for _ in range(110)]
    for t, truth in enumerate(truths):
        cv2.putText(
            truth, str(t // 11), (41, 52), cv2.FONT_HERSHEY_DUPLEX, 0.3, 120, 1, cv2.LINE_AA
        )
    results = streamed(filmed(truths, 6))
    for t in range(11, 110, 11):
        assert scenes.psnr(truths[t], results[t].image) > scenes.psnr(
            truths[t - 1], results[t].image
        )


def test_a_cut_leaves_nothing_of_the_scene_before():
    other = DIM[::-1, ::-1]
    frames = filmed([DIM] * 6 + [other])
    assert gain(other, frames[-1], streamed(frames)[-1], method="temporal") > -0.4


def test_a_step_in_gain_between_two_looks_lets_no_noisy_frame_through():
    frames = [scenes.noisy(DIM, 6 if t < 11 else 25, seed=t) for t in range(15)]
    for frame, result in zip(frames[11:], streamed(frames)[11:], strict=True):
        assert gain(DIM, frame, result, method="temporal") > 1


def test_noise_that_swings_with_a_codecs_frames_is_not_read_on_each(monkeypatch):
    read = Mock(wraps=temporal.read_noise)
    monkeypatch.setattr(temporal, "read_noise", read)
    results = streamed([scenes.noisy(DIM, 8 if t % 4 else 16, seed=t) for t in range(30)])
    assert read.call_count <= sum(result.evaluations for result in results) + 1


def test_depth_alpha_and_threads_change_nothing():
    frames = filmed([np.tile(DIM, (2, 1, 1))[:333, :201]] * 4)
    usual = streamed(frames, threads=1)[-1].image
    np.testing.assert_array_equal(streamed(frames, threads=3)[-1].image, usual)
    deep = [np.dstack([frame, frame[..., 0]]).astype(np.uint16) * 4 for frame in frames]
    image = streamed(deep, data_range=1020)[-1].image
    assert scenes.psnr(usual, image[..., :3] / 4) > 48
    np.testing.assert_array_equal(image[..., 3], deep[-1][..., 3])


def test_a_camera_stored_after_each_frame_does_as_well():
    frames, camera = filmed([SCENE[:201, :147]] * 12), Camera()
    for frame in frames:
        result = camera.denoise(frame, Options(method="temporal", fuse=True), quietframe.Settings())
        memory, average = camera.memory.model_dump_json(), camera.stored_average()
        assert len(average) < 3 * 208 * 160
        camera = Camera(Memory.model_validate_json(memory), Average.from_bytes(average))
    kept = streamed(frames)[-1].image
    assert scenes.psnr(SCENE[:201, :147], result.image) > scenes.psnr(SCENE[:201, :147], kept) - 0.3
