import numpy as np
import pytest
from scipy import ndimage

import quietframe
from tests import scenes


@pytest.mark.parametrize("share", [0.05, 0.6])
def test_matches_the_textbook_rule_built_from_scipys_rank_filters(share):
    noisy = scenes.with_impulses(np.tile(scenes.grey()[:40], 3), share)
    expected = ndimage.median_filter(noisy, 9, mode="mirror")
    for size in (9, 7, 5, 3):
        low, mid, high = (
            ndimage.percentile_filter(noisy, p, size, mode="mirror") for p in (0, 50, 100)
        )
        kept = np.where((low < noisy) & (noisy < high), noisy, mid)
        expected = np.where((low < mid) & (mid < high), kept, expected)
    result = quietframe.denoise(noisy, method="median")
    np.testing.assert_array_equal(result.image, expected)
    assert (result.lam, result.warnings) == (None, ())


def test_dead_pixels_leave_a_thermal_frame():
    clean = scenes.grey().astype(np.uint16) * 2 + 2650
    image = quietframe.denoise(scenes.with_impulses(clean, 0.05), method="median").image
    assert scenes.psnr(clean / 2, image / 2) > 28


@pytest.mark.parametrize("shape", [(1, 1), (1, 7, 3), (2, 2, 4)])
def test_tiny_images_keep_their_shape(shape):
    pixels = np.random.default_rng(0).random(shape)
    assert quietframe.denoise(pixels, method="median").image.shape == shape
