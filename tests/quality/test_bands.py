import numpy as np
import pytest
import pywt

from quietframe.quality.bands import BANDS, SHARES, measure, transform

RNG = np.random.default_rng(0)


def test_band_powers_are_those_of_pywavelets_haar():
    planes = RNG.normal(100, 20, (1, 3, 64, 64)).astype(np.float32).cumsum(axis=3) / 30
    powers = measure(transform(planes), transform(planes))[0, :4].mean(axis=(1, 2))
    scales = pywt.wavedec2(planes[0, 0], "haar", level=4)[:0:-1]
    np.testing.assert_allclose(powers, [np.square(scale).mean() for scale in scales], rtol=1e-3)


@pytest.mark.parametrize("channels", [1, 3])
def test_the_bands_and_the_mean_add_up_to_the_squared_error(channels):
    a, b = RNG.normal([[[[[100]]]], [[[[104]]]]], 10, (2, 2, channels, 64, 64)).astype(np.float32)
    cells = measure(transform(a), transform(b))
    bands = cells[:, BANDS : 2 * BANDS].mean(axis=(0, 2, 3)) @ SHARES
    means = np.mean(cells[:, -2] ** 2 + cells[:, -1]) / 3
    assert bands + means == pytest.approx(np.mean((a - b) ** 2), rel=1e-3)
