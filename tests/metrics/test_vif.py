import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage import data

from quietframe import QuietframeError
from quietframe.metrics.vif import vif

CAMERA = data.camera().astype(float)
NOISY = CAMERA + np.random.default_rng(0).normal(0, 10, CAMERA.shape)


# From sewar 0.4.10's vifp, a port of the authors' vifp_mscale.m.
@pytest.mark.parametrize(
    ("test", "expected"),
    [
        (gaussian_filter(CAMERA, 2), 0.2620278),
        (NOISY, 0.3906993),
        (CAMERA // 32 * 32, 0.4145989),
        (1.2 * CAMERA, 1.0901432),
    ],
)
def test_it_agrees_with_a_peer(test, expected):
    assert vif(CAMERA, test) == pytest.approx(expected, abs=1e-6)


def test_units_do_not_matter():
    assert vif(CAMERA / 255 + 300, NOISY / 255 + 300, peak=1) == pytest.approx(0.3906993, abs=1e-6)


@pytest.mark.parametrize("shape", [(1, 1), (2, 300), (40, 41), (512, 512)])
def test_identical_images_of_any_size_give_one(shape):
    image = NOISY[: shape[0], : shape[1]]
    assert vif(image, image) == pytest.approx(1)


def test_flat_images_have_defined_answers():
    flat = np.full(CAMERA.shape, 77.7)
    assert (vif(flat, flat + 1), vif(flat, CAMERA)) == (1, 0)
    assert vif(CAMERA, flat) == pytest.approx(0)


def test_mismatched_sizes_are_refused():
    with pytest.raises(QuietframeError, match="one size"):
        vif(CAMERA, CAMERA[1:])
