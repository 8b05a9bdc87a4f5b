import numpy as np
import pytest
from skimage.restoration import denoise_tv_chambolle

import quietframe
from tests import scenes


def test_converges_to_scikit_images_result():
    noisy = scenes.noisy(scenes.grey()[40:90, 60:123], 20) / 255
    expected = denoise_tv_chambolle(noisy, weight=9 / 255, eps=1e-12, max_num_iter=3000)
    options = {"lam": 9, "iterations": 1000, "data_range": 1, "shading": 0}
    image = quietframe.denoise(noisy, method="chambolle", **options).image
    assert 255 * np.sqrt(np.mean((image - expected) ** 2)) < 0.05


@pytest.mark.parametrize("shading", [0, 1])
def test_both_solvers_reach_one_minimiser_in_colour(shading):
    noisy = scenes.noisy(scenes.colour()[40:90, 60:123], 20).astype(np.float32)
    options = {"lam": 9, "iterations": 1000, "data_range": 255, "shading": shading}
    a, b = (quietframe.denoise(noisy, method=m, **options).image for m in ("rof", "chambolle"))
    assert np.sqrt(np.mean((a - b) ** 2)) < 0.1


@pytest.mark.parametrize("clean", [scenes.grey(), scenes.colour()])
def test_the_same_search_finds_nearly_the_same_quality(clean):
    noisy = scenes.noisy(clean, 20)
    ours, usual = (quietframe.denoise(noisy, method=m) for m in ("chambolle", "rof"))
    assert ours.method == "chambolle"
    assert scenes.psnr(clean, ours.image) > scenes.psnr(clean, usual.image) - 0.6
