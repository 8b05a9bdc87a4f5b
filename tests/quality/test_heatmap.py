import numpy as np
import pytest

from quietframe.quality.heatmap import heat_map
from quietframe.quality.perceptual import score
from tests.scenes import colour, grey, noisy


def test_damage_is_red_the_rest_is_blue_and_bars_are_untinted():
    photo = np.hstack([colour(), noisy(colour(), 60)])
    boxed = np.pad(photo, [(64, 64), (0, 0), (0, 0)])
    picture = heat_map(boxed, score(boxed)).astype(int)
    redness = picture[..., 0] - picture[..., 2]
    assert redness[64:320, :256].mean() < -20 < 20 < redness[64:320, 256:].mean()
    assert not picture[:64].any()


@pytest.mark.parametrize(
    "pixels", [grey()[:1, :1], np.tile(grey()[:9], 20), grey().astype(np.uint16) + 3000]
)
def test_any_image_gets_a_picture_of_a_handy_size(pixels):
    picture = heat_map(pixels, score(pixels))
    assert picture.dtype == np.uint8
    assert picture.shape[2] == 3
    assert 400 <= picture.shape[1] <= 1920
