"""What a relay gives up when its cores run short, and what it must not."""

import numpy as np
import pytest

from quietframe import Settings
from quietframe.live.feed import MOST_THRIFT
from quietframe.options import Options
from quietframe.video.frames import Cleaner
from quietframe.video.planes import planes_of
from tests import scenes
from tests.cameras.test_recurrence import DIM, passing
from tests.cameras.test_stream import filmed
from tests.video import test_frames


def coded(image):
    return test_frames.coded(image.round().clip(0, 255).astype(np.uint8), "yuv420p")


def luma(frame):
    return planes_of(frame)[0].astype(float)


def cleaned(images, thrift):
    cleaner = Cleaner(Options(method="temporal", fuse=True), Settings(threads=1))
    return [cleaner.clean(coded(image), False, thrift) for image in images]


@pytest.mark.parametrize("sigma", [5, 15, 35])
def test_the_light_network_is_within_a_decibel_of_the_full_one(sigma):
    noisy, truth = filmed([DIM], sigma), luma(coded(DIM))
    full, light = (luma(cleaned(noisy, thrift)[0][0]) for thrift in (1, MOST_THRIFT))
    assert 0 < scenes.psnr(truth, full) - scenes.psnr(truth, light) < 1
    assert abs((light - truth).mean()) < 0.5


@pytest.mark.parametrize(("contrast", "side", "step"), [(12, 40, 20), (-60, 8, 9), (100, 4, 60)])
def test_what_passes_is_neither_erased_nor_trailed(contrast, side, step):
    truths, places = passing(contrast, side, step)
    shown = luma(cleaned(filmed(truths, 20), MOST_THRIFT)[-1][0]) - luma(coded(DIM))
    shown /= contrast * 219 / 255
    assert shown[places[3]].mean() > 0.6
    assert abs(shown[places[1]].mean()) < 0.2


def test_frames_are_judged_less_often_but_a_step_in_gain_is_followed_at_once():
    frames = filmed([DIM] * 50, [6] * 45 + [25] * 5)
    usual, hurried = (cleaned(frames, thrift) for thrift in (1, MOST_THRIFT))
    looks = [sum(result.evaluations for _, result in run[:45]) for run in (usual, hurried)]
    assert 1 < looks[1] < looks[0]
    truth = luma(coded(DIM))
    for (calm, _), (quick, _) in zip(usual[45:], hurried[45:], strict=True):
        assert scenes.psnr(truth, luma(quick)) > scenes.psnr(truth, luma(calm)) - 2


def test_night_is_noticed_as_soon_as_without_a_hurry():
    frames = [DIM] * 35 + filmed([DIM] * 16)
    usual, hurried = ([r.changed for _, r in cleaned(frames, t)] for t in (1, MOST_THRIFT))
    assert hurried == usual
    assert (hurried[34], hurried[-1]) == (False, True)
