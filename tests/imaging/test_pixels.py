import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import quietframe
from tests import scenes

CLEAN = scenes.grey()
NOISY = scenes.noisy(CLEAN, 15)
COLOUR = scenes.noisy(scenes.colour(), 15)


def codes(result):
    return [warning.code for warning in result.warnings]


def gain(image, where=np.s_[:]):
    return scenes.psnr(CLEAN[where], image[where]) - scenes.psnr(CLEAN[where], NOISY[where])


@pytest.fixture(scope="module")
def usual_gain():
    return gain(quietframe.denoise(NOISY).image)


@pytest.mark.parametrize(
    ("dtype", "scale", "offset"),
    [
        ("u2", 257, 0),
        ("u2", 16, 0),
        ("u2", 2, 2650),
        ("i2", 8, -1000),
        ("i1", 1, -128),
        ("u4", 3, 4_000_000_000),
        ("f2", 1 / 255, 0),
        ("f4", 1 / 255, 0),
        ("f4", 0.01, 293),
        ("f8", 1e-12, 1),
    ],
)
def test_the_gain_does_not_depend_on_how_a_scene_is_stored(usual_gain, dtype, scale, offset):
    result = quietframe.denoise((NOISY.astype(float) * scale + offset).astype(dtype))
    assert result.image.dtype == dtype
    assert result.data_range == pytest.approx(255 * scale, rel=0.05)
    assert gain((result.image.astype(float) - offset) / scale) == pytest.approx(usual_gain, abs=0.2)


@pytest.mark.parametrize("intruder", ["hot pixels", "mask", "flame"])
def test_values_far_outside_a_thermal_band_do_not_hide_its_noise(usual_gain, intruder):
    thermal = NOISY.astype(np.uint16) * 2 + 2650
    if intruder == "hot pixels":
        thermal[3:30:7, ::11] = np.arange(60000, 60024)
    elif intruder == "mask":
        thermal[:30] = 0
    else:
        thermal[:30, :40] = np.random.default_rng(0).integers(20000, 30000, (30, 40))
    image = quietframe.denoise(thermal).image
    assert gain((image - 2650.0) / 2, np.s_[40:]) == pytest.approx(usual_gain, abs=0.5)
    assert np.abs(image[:30].astype(int) - thermal[:30]).max() < 200


@pytest.mark.parametrize("marker", [np.nan, np.inf, -3.4028235e38])
def test_missing_values_stay_and_do_not_spread(usual_gain, marker):
    pixels = (NOISY / 255).astype(np.float32)
    pixels[100, 100] = pixels[:20, :20] = marker
    result = quietframe.denoise(pixels)
    good = (pixels >= 0) & (pixels <= 1)
    np.testing.assert_array_equal(result.image[~good], pixels[~good])
    assert gain(result.image.clip(-9, 9) * 255, good) == pytest.approx(usual_gain, abs=0.2)
    assert ("non_finite" in codes(result)) == (not np.isfinite(marker))


def test_grey_stored_as_rgb_gives_the_same_neutral_result():
    grey, rgb = quietframe.denoise(NOISY), quietframe.denoise(np.dstack([NOISY] * 3))
    np.testing.assert_array_equal(rgb.image, np.dstack([grey.image] * 3))


@pytest.mark.parametrize("pixels", [NOISY, COLOUR])
def test_alpha_comes_back_bit_for_bit(pixels):
    alpha = np.random.default_rng(0).integers(0, 256, CLEAN.shape, np.uint8)
    image = quietframe.denoise(np.dstack([pixels, alpha])).image
    np.testing.assert_array_equal(image, np.dstack([quietframe.denoise(pixels).image, alpha]))


@pytest.mark.parametrize("level", [0, 16, 128])
def test_bars_and_masks_do_not_sway_lambda(level):
    framed = np.pad(NOISY, ((300, 300), (40, 40)), constant_values=level)
    framed[300:400, 40:200] = level
    image, rest = quietframe.denoise(framed).image[300:-300, 40:-40], np.s_[104:]
    assert gain(image, rest) == pytest.approx(gain(quietframe.denoise(NOISY).image, rest), abs=0.3)


def test_memory_layout_does_not_matter_and_the_input_is_not_changed():
    deep = COLOUR.astype(np.uint16) * 16
    expected = quietframe.denoise(deep).image
    locked = deep.copy()
    locked.flags.writeable = False
    strided = np.repeat(deep, 2, axis=1)[:, ::2]
    for pixels in (locked, strided, np.asfortranarray(deep), deep.astype(">u2")):
        image = quietframe.denoise(pixels).image
        assert image.dtype == pixels.dtype
        np.testing.assert_array_equal(image, expected)
        np.testing.assert_array_equal(pixels, COLOUR.astype(np.uint16) * 16)


@pytest.mark.parametrize(
    "pixels",
    [np.zeros((80, 80), "u1"), np.full((1, 1, 3), 9, "u2"), NOISY[:3], np.full((9, 9), np.nan)],
)
def test_a_frame_with_nothing_to_judge_comes_back_as_it_is(pixels):
    result = quietframe.denoise(pixels)
    assert (result.lam, result.quality_before, result.quality_after) == (0, None, None)
    assert "nothing_to_judge" in codes(result)
    np.testing.assert_array_equal(result.image, pixels)


@pytest.mark.parametrize(
    "pixels",
    [
        [[1, 2]],
        b"\xff\xd8",
        np.zeros(5),
        np.zeros((0, 4)),
        np.zeros((3, 20, 20)),
        np.zeros((8, 8), bool),
        np.zeros((8, 8), complex),
        np.zeros((8, 8), np.int64),
    ],
)
def test_a_wrong_array_is_told_what_is_accepted(pixels):
    with pytest.raises(quietframe.QuietframeError, match="Accepted: a NumPy array"):
        quietframe.denoise(pixels)


@pytest.mark.parametrize(
    ("sigma", "share"), [(0, 0), (50, 0), (0, 0.01), (8, 0.05), (25, 0.05), (0, 0.4)]
)
def test_impulses_are_reported_and_gaussian_noise_is_not(sigma, share):
    pixels = scenes.with_impulses(scenes.noisy(CLEAN, sigma), share)
    assert ("impulse_noise" in codes(quietframe.denoise(pixels, method="rof"))) == (share > 0)


@settings(max_examples=80, deadline=None, derandomize=True)
@given(
    size=st.tuples(st.integers(1, 90), st.integers(1, 90)),
    channels=st.sampled_from([(), (1,), (2,), (3,), (4,)]),
    dtype=st.sampled_from(["u1", "u2", ">i2", "i4", "f2", "f4", "f8"]),
    levels=st.sampled_from([1, 2, 256]),
    options=st.sampled_from([{}, {"lam": 9}, {"search": "paper", "grid": [3, 30]}]),
)
def test_any_image_keeps_its_shape_and_type(size, channels, dtype, levels, options):
    pixels = np.random.default_rng(0).integers(0, levels, size + channels).astype(dtype)
    result = quietframe.denoise(pixels, **options)
    assert (result.image.shape, result.image.dtype) == (pixels.shape, pixels.dtype)
    assert np.isfinite(result.image).all()
    assert result.quality_after is None or 0 <= result.quality_after <= 1
