from dataclasses import replace

import numpy as np
import pytest

from quietframe.imaging.blur import blurred
from quietframe.simulation.camera import Camera
from quietframe.simulation.codecs import through_video
from quietframe.simulation.demosaic import DEMOSAICS, sites
from quietframe.simulation.makes import HELD_OUT, MAKES, long_exposure, raw_camera, video_camera
from quietframe.simulation.noise import add_noise
from tests import scenes

SCENE = scenes.colour().astype(np.float32)
CARD = np.full((96, 96, 3), 128, np.float32)


def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("name", DEMOSAICS)
def test_every_demosaic_gives_back_an_even_colour(name):
    colour = np.array([0.6, 0.3, 0.1], np.float32)
    np.testing.assert_allclose(DEMOSAICS[name](sites(16, 18) @ colour) - colour, 0, atol=0.01)


def test_in_ample_light_a_raw_camera_shows_the_scene():
    # A mosaic cannot hold colour detail of a single pixel, which a lens would blur.
    scene = blurred(SCENE, 1)
    assert scenes.psnr(scene, Camera(1e7).shoot(scene, rng())) > 36


def test_shot_noise_follows_the_root_of_the_light():
    dim, bright = (Camera(n, read_noise=0.01).shoot(CARD, rng()).std() for n in (1000, 16000))
    assert dim / bright == pytest.approx(4, rel=0.1)


def test_infrared_is_grey_and_banding_runs_along_rows():
    frame = Camera(100, read_noise=5, banding=(0.6, 0), infrared=True).shoot(CARD, rng())
    assert frame.shape == (96, 96, 1)
    assert frame.mean(axis=1).std() > 2.5 * frame.mean(axis=0).std()


@pytest.mark.parametrize("codec", ["h264", "hevc", "mpeg4"])
def test_a_codec_loses_more_at_a_higher_quantiser_and_keeps_brightness(codec):
    frame = scenes.colour()[:61, :75]
    fine, coarse = (through_video([frame] * 2, codec, q)[-1] for q in (18, 38))
    assert scenes.psnr(frame, fine) > scenes.psnr(frame, coarse) + 2
    assert fine.mean() == pytest.approx(frame.mean(), abs=0.7)


def test_a_long_exposure_is_the_mean_of_many_frames():
    camera, scene, draws = replace(MAKES["street"], photons=60), SCENE[::2, ::2] / 2, rng()
    frames = [camera.shoot(scene, draws) for _ in range(40)]
    mean, ideal = np.mean(frames, axis=0), camera.ideal(scene)
    assert scenes.psnr(mean, long_exposure(frames[0], ideal)) > scenes.psnr(mean, ideal) + 1


@pytest.mark.parametrize("make", MAKES)
def test_the_lab_gets_the_level_that_it_asks_for(make):
    noisy = add_noise(scenes.colour(), f"night-{make}", 15, rng())
    assert np.std(noisy - SCENE) == pytest.approx(15, rel=0.2)


def test_training_never_draws_the_held_out_processing():
    draws = rng()
    cameras = [*MAKES.values(), *(f(draws) for f in (raw_camera, video_camera) for _ in range(500))]
    for name, value in (item for processing in HELD_OUT.values() for item in processing.items()):
        assert value not in {getattr(camera, name) for camera in cameras}
