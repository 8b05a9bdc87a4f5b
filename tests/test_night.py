"""Heavy camera noise, on cameras whose processing the models were and were not trained on."""

from dataclasses import replace
from functools import cache

import cv2
import numpy as np
import pytest
from skimage import data

import quietframe
from benchmarks.footage import darkened, through_h264, with_noise
from benchmarks.oracle import oracle
from benchmarks.texture import KINDS, bare_shots, structure
from quietframe.methods import learned
from quietframe.simulation.makes import HELD_OUT, MAKES, at_noise
from tests import scenes

CAMERAS = MAKES | {name: replace(MAKES["street"], **change) for name, change in HELD_OUT.items()}


@cache
def shot(name):
    scene = data.rocket()[171:, 200:456].astype(np.float32)
    camera = at_noise(CAMERAS[name], scene, 18)
    frame, *others = (camera.shoot(scene, np.random.default_rng(seed)) for seed in range(33))
    return frame.astype(np.uint8), camera.ideal(scene) if name == "phone" else np.mean(others, 0)


@pytest.mark.parametrize("name", CAMERAS)
def test_every_method_comes_near_the_oracle_and_claims_what_it_gained(name):
    noisy, truth = shot(name)
    results = {m: quietframe.denoise(noisy, method=m) for m in ("rof", "cnn", "auto")}
    reached = {m: scenes.psnr(truth, result.image) for m, result in results.items()}
    assert min(reached.values()) > scenes.psnr(truth, oracle(noisy, truth, 40)[1]) - 0.7
    assert reached["auto"] > max(reached.values()) - 0.3
    for method, result in results.items():
        claimed = 60 * (result.quality_after - result.quality_before)
        assert claimed == pytest.approx(reached[method] - scenes.psnr(truth, noisy), abs=2.5)


def test_auto_takes_rof_when_the_cnn_fails(monkeypatch):
    noisy = shot("street")[0]

    def draws_worms(planes, *rest):
        smeared = np.mean([np.roll(planes, n, axis=3) for n in range(-8, 9)], axis=0)
        return planes - smeared

    monkeypatch.setattr(learned, "estimate_noise", draws_worms)
    assert quietframe.denoise(noisy, method="auto").method == "rof"


@pytest.mark.parametrize("kind", KINDS)
def test_a_bare_wall_gets_no_texture(kind):
    for noisy, truth in bare_shots(kind, 18, side=192):
        # A quarter of a grey level is less than rounding to 8 bits adds.
        most = structure(oracle(noisy, truth, 100)[1], truth) + 0.25
        for method in ("cnn", "auto"):
            assert structure(quietframe.denoise(noisy, method=method).image, truth) < most


@pytest.mark.parametrize("method", ["rof", "cnn", "auto"])
@pytest.mark.parametrize(("count", "peak", "colours"), [(36, 5, 1), (1, 7, 1), (1, 5, 3)])
def test_faint_points_of_light_keep_their_light(method, count, peak, colours):
    y, x = np.mgrid[:192, :192]
    sky, places = 50 + y / 10, [(25 + 28 * (i // 6), 25 + 28 * (i % 6)) for i in range(count)]
    stars = sum(6 * peak * np.exp(-((y - a) ** 2 + (x - b) ** 2) / 1.5) for a, b in places)
    truth = np.dstack([sky + stars] * colours)
    image = quietframe.denoise(scenes.noisy(truth, 6), method=method).image
    near = [np.s_[a - 1 : a + 2, b - 1 : b + 2] for a, b in places]
    kept = np.array([(image.mean(axis=2) - sky)[w].sum() / stars[w].sum() for w in near])
    assert kept.mean() > 0.8 and np.mean(kept < 0.4) < 0.06
    assert np.std(image - truth) < 2


@pytest.mark.parametrize("method", ["rof", "cnn", "auto"])
@pytest.mark.parametrize(
    ("mean", "kind"), [(0.03, "u2"), (0.5, "u2"), (0.3, "f4"), (2, "u1"), (12, "u2")]
)
def test_photon_counts_keep_their_mean(method, mean, kind):
    truth = mean * np.tile(np.linspace(0.5, 1.5, 192), (160, 1))
    counts = np.random.default_rng(0).poisson(truth).astype(kind)
    image = quietframe.denoise(counts, method=method).image
    assert image.mean() == pytest.approx(counts.mean(), rel=0.02)
    assert np.std(image - truth) < 1.01 * np.std(counts - truth)


@pytest.mark.parametrize("method", ["rof", "auto", "temporal"])
@pytest.mark.parametrize("look", ["cast", "label", "colour"])
def test_colourless_noise_in_a_colour_frame_is_noise(method, look):
    """Night mode leaves a cast or a coloured label, and some cameras clean only the colour."""
    colour = data.coffee()[64:320, 128:384] * 0.8 + 20
    truth = colour if look == "colour" else colour[..., 1:2] * [1.1, 0.9, 1.1]
    if look == "label":
        truth = colour[..., [1, 1, 1]]
        truth[8:20, 8:90] = 255, 255, 0
    noise = np.random.default_rng(0).normal(0, 15, (256, 256, 1))
    noisy = (truth + noise).round().clip(0, 255).astype(np.uint8)
    cleaned = quietframe.denoise(noisy, method=method).image
    assert scenes.psnr(truth, cleaned) > scenes.psnr(truth, noisy) + 3


@pytest.mark.parametrize(("sigma", "crf"), [(4, 20), (5, 20), (7, 23)])
def test_light_noise_that_a_codec_left_colourless_is_noise(sigma, crf):
    scene = cv2.resize(cv2.GaussianBlur(data.coffee(), (0, 0), 1), None, fx=1.5, fy=1.5)
    truth = darkened([scene[100:356, 200:456]] * 6)
    for frame in through_h264(with_noise(truth, "poisson", sigma), crf)[::2]:
        cleaned = quietframe.denoise(frame).image
        assert scenes.psnr(truth[0], cleaned) > scenes.psnr(truth[0], frame) + 1.5
