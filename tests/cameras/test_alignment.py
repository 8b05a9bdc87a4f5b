import cv2
import numpy as np
import pytest
from skimage import data

import quietframe
from quietframe.cameras.alignment import find_movement
from quietframe.simulation.codecs import coded, through_video
from quietframe.simulation.filming import to_i420
from tests import scenes

PHOTO = data.astronaut().astype(np.float32)
SHAKE = np.random.default_rng(0).uniform(-1, 1, (8, 3))
PATHS = {
    "creep": [(0.3 * t, 0, 0) for t in range(8)],
    "pan": [(2 * t, 0.7 * t, 0) for t in range(8)],
    "shake": SHAKE * [2, 2, 0],
    "sway": SHAKE * [4, 4, 0.7],
}


def view(x=0, y=0, degrees=0, size=(224, 192)):
    turn = cv2.getRotationMatrix2D((size[0] / 2, size[1] / 2), degrees, 1)
    turn[:, 2] += (100 + x, 40 + y)
    flags = cv2.INTER_LANCZOS4 | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(PHOTO, turn, size, flags=flags).clip(0, 255)


def luma(picture, seed):
    return scenes.noisy(picture, 20, seed).mean(axis=2, dtype=np.float32)


def gains(truths, frames, where=np.s_[:], **options):
    stream = quietframe.Stream(**options)
    return [
        scenes.psnr(truth[where], stream.denoise(frame).image[where])
        - scenes.psnr(truth[where], quietframe.denoise(frame, **options).image[where])
        for truth, frame in zip(truths, frames, strict=True)
    ]


@pytest.mark.parametrize("shift", [(0.3, 0), (-2.5, 1.25), (12, -7)])
def test_a_shift_is_found_to_a_tenth_of_a_pixel(shift):
    movement = find_movement(luma(view(*shift), 0), luma(view(), 1))
    np.testing.assert_allclose(movement @ [112, 96, 1] - [112, 96], shift, atol=0.1)


def test_neither_noise_nor_light_nor_a_passing_van_moves_a_fixed_camera():
    before, after = view(), 0.9 * view()
    before[50:130, 20:110] = after[50:130, 23:113] = PHOTO[300:380, 100:190]
    assert find_movement(luma(after, 0), luma(before, 1)) is None
    wall = np.full((192, 224, 3), 90)
    assert find_movement(luma(wall, 0), luma(wall, 1)) is None


def test_a_settled_camera_is_seldom_moved_by_a_codec_but_still_by_a_pan():
    dim = 0.07 * view(size=(320, 240)) + 70
    noisy = to_i420(np.float32([scenes.noisy(dim, 16, seed) for seed in range(50)]))
    clip = np.float32(coded(list(noisy.round().astype(np.uint8)), "h264", {"crf": "29"}))[:, :240]
    pairs = [(clip[t], clip[max(t - 6, 0) : t].mean(axis=0)) for t in range(1, 50)]
    restless, settled = (
        sum(find_movement(*pair, settled) is not None for pair in pairs)
        for settled in (False, True)
    )
    assert settled < restless
    assert find_movement(luma(view(0.6), 0), luma(view(), 1), settled=True) is not None


@pytest.mark.parametrize(("path", "method"), [*((p, "rof") for p in PATHS), ("pan", "cnn")])
def test_a_moving_camera_still_gains_from_fusion(path, method):
    truths = [view(*place) for place in PATHS[path]]
    found = gains(truths, [scenes.noisy(t, 20, i) for i, t in enumerate(truths)], method=method)
    assert min(found) > -0.1 and found[-1] > 1.5


def test_no_frame_of_a_small_coded_pan_is_worse_than_unfused():
    truths = [view(t, size=(160, 120)) for t in range(12)]
    frames = through_video([scenes.noisy(t, 10, i) for i, t in enumerate(truths)], "h264", 22)
    assert min(gains(truths, frames)) > -0.1


def test_a_burnt_in_clock_stays_sharp_and_current_through_a_pan():
    truths = [view(*place).round().clip(0, 255).astype(np.uint8) for place in PATHS["creep"]]
    for second, truth in enumerate(truths):
        cv2.putText(
            truth, f"08:15:0{second // 4}", (8, 24), cv2.FONT_HERSHEY_PLAIN, 1.4, (255,) * 3, 2
        )
    frames = [scenes.noisy(truth, 20, i) for i, truth in enumerate(truths)]
    assert min(gains(truths, frames, np.s_[6:28, 6:120])) > -0.3
