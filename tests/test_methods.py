"""The learned denoiser and the automatic choice."""

import numpy as np
import pytest
from skimage import data

import quietframe
from benchmarks.oracle import oracle
from quietframe.methods import tiles
from quietframe.search.plot import plot_trace
from tests import scenes

CLEAN = scenes.colour()
NOISY = scenes.noisy(CLEAN, 25)


@pytest.mark.parametrize("clean", [scenes.grey(), CLEAN[:251, :237]])
def test_the_cnn_beats_rof_at_its_oracle_lambda(clean):
    noisy = scenes.noisy(clean, 25)
    result = quietframe.denoise(noisy, method="cnn")
    assert scenes.psnr(clean, result.image) > scenes.psnr(clean, oracle(noisy, clean)[1]) + 0.7
    assert (result.method, result.lam, result.strength) == ("cnn", None, 1)
    assert [run.strength for run in result.trace.runs] == [0.25, 0.5, 0.75, 1]
    tried, best = result.trace.parameters["smoothing"], result.trace.best.smoothing or 0
    assert tried["quality"][0] == max(run.quality[0] for run in result.trace.runs)
    assert result.quality_after == tried["quality"][tried["lambda"].index(best)]


def test_the_cnn_gains_as_much_on_a_thermal_band():
    noisy = scenes.noisy(scenes.grey(), 15)
    usual = quietframe.denoise(noisy, method="cnn").image
    deep = quietframe.denoise(noisy.astype(np.uint16) * 8 + 2650, method="cnn").image
    assert scenes.psnr(usual, (deep - 2650.0) / 8) > 45


def test_the_cnns_tiles_leave_no_seam(monkeypatch):
    noisy = scenes.noisy(np.tile(scenes.grey(), (3, 3))[:600, :700], 20).astype(np.float32)
    tiled = quietframe.denoise(noisy, method="cnn", strength=1, data_range=255).image
    monkeypatch.setattr(tiles, "_SIDE", 1000)
    whole = quietframe.denoise(noisy, method="cnn", strength=1, data_range=255).image
    squares = np.square(tiled - whole)
    # No line is as far off as rounding to whole levels leaves it.
    assert max(squares.mean(axis).max() for axis in (0, 1)) < 1 / 12
    assert squares.max() < 2**2


@pytest.mark.parametrize("method", ["cnn", "auto"])
def test_a_clean_frame_is_left_alone(method):
    assert not quietframe.denoise(data.chelsea(), method=method).changed


@pytest.mark.parametrize("method", ["cnn", "auto"])
def test_a_photo_with_faint_film_grain_loses_no_more_than_that(method):
    change = quietframe.denoise(CLEAN, method=method).image - CLEAN.astype(float)
    assert change.std() < 1.8


@pytest.mark.parametrize("method", ["cnn", "auto", "median", "chambolle"])
def test_a_results_parameters_reproduce_it(method):
    noisy = scenes.with_impulses(NOISY, 0.02)
    first = quietframe.denoise(noisy, method=method, threads=2)
    fixed = {name: getattr(first, name) for name in ("lam", "iterations", "data_range", "strength")}
    again = quietframe.denoise(noisy, method=method, threads=1, **fixed)
    np.testing.assert_array_equal(again.image, first.image)
    assert plot_trace(first.trace, "png").startswith(b"\x89PNG")


@pytest.mark.parametrize(("sigma", "share"), [(25, 0), (0, 0.05), (0, 0.5), (15, 0.03)])
def test_auto_is_as_good_as_the_best_method_and_says_why(sigma, share):
    noisy = scenes.with_impulses(scenes.noisy(CLEAN, sigma), share)
    others = [quietframe.denoise(noisy, method=m).image for m in ("median", "rof", "cnn")]
    result = quietframe.denoise(noisy, method="auto")
    assert scenes.psnr(CLEAN, result.image) > max(scenes.psnr(CLEAN, i) for i in others) - 0.2
    assert result.method in ("median", "rof", "cnn")
    assert "scored" in result.reason
    assert ("impulses_removed" in [w.code for w in result.warnings]) == (share > 0)


def test_autos_reason_does_not_credit_the_input_with_the_medians_work():
    pixels = scenes.grey().copy()
    pixels[::7, ::5] = 255
    reason = quietframe.denoise(pixels, method="auto").reason
    assert "median replaced" in reason
    assert "input scored" not in reason


@pytest.mark.parametrize("store", [lambda a: a, lambda a: a.astype("u2") * 2 + 2650])
def test_auto_removes_a_few_hot_pixels_that_are_not_saturated(store):
    noisy = scenes.noisy(scenes.grey() // 3, 4)
    hot = noisy.copy()
    hot[[20, 200, 230], [230, 20, 30]] += 120
    difference = quietframe.denoise(store(hot), method="auto").image.astype(int) - store(noisy)
    assert np.abs(difference).max() < 60


@pytest.mark.parametrize("method", ["cnn", "auto", "median", "chambolle"])
@pytest.mark.parametrize("shape", [(1, 1), (3, 40, 3), (9, 11, 4), (70, 13)])
def test_small_frames_keep_their_shape(method, shape):
    pixels = np.random.default_rng(0).random(shape, np.float32)
    image = quietframe.denoise(pixels, method=method).image
    assert image.shape == shape
    assert np.isfinite(image).all()
