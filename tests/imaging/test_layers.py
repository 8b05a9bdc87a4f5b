import io

import cv2
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image
from skimage import data

from quietframe import denoise_bytes
from quietframe.imaging.layers import find_layers
from tests import scenes
from tests.imaging.samples import CLEAN, GREY, PHOTO, mosaic, read, rewritten, saved, tiff


def codes(result):
    return [warning.code for warning in result.warnings]


def gain(truth, before, after):
    return scenes.psnr(truth, after) - scenes.psnr(truth, before)


@pytest.mark.parametrize(
    ("pattern", "cell", "scale", "format"),
    [
        ("RGGB", 1, 16, "TIFF"),
        ("BGGR", 1, 1, "PNG"),
        ("GRBG", 1, 257, "PPM"),
        ("GBRG", 1, 1, "BMP"),
        ("RGGB", 2, 4, "PNG"),
    ],
)
def test_a_mosaic_is_cleaned_and_keeps_its_colours(pattern, cell, scale, format):
    truth = mosaic(scenes.colour()[:127, :161], pattern, cell)
    noisy = scenes.noisy(truth, 15)
    stored = noisy if scale == 1 else noisy.astype(np.uint16) * scale
    result = denoise_bytes(saved(stored, format), lam=6)
    image, period = read(result.data) / scale, 2 * cell
    assert codes(result) == ["mosaic"]
    assert gain(truth, noisy, image) > 1
    for down, across in np.ndindex(period, period):
        cells = np.s_[down::period, across::period]
        assert image[cells].mean() == pytest.approx(noisy[cells].mean(), abs=1)


def test_a_quad_mosaics_detail_is_not_taken_for_noise():
    truth = mosaic(data.astronaut()[:320:2, 100:420:2], "GRBG", 2)
    noisy = scenes.noisy(truth, 5)
    result = denoise_bytes(saved(noisy, "PNG"))
    assert "mosaic" in codes(result)
    assert gain(truth, noisy, result.image) >= 0


@pytest.mark.parametrize(("top", "bottom"), [(0, 2), (3, 0), (1, 4)])
@pytest.mark.parametrize("zeros", [0, 0.6])
def test_telemetry_rows_come_back_bit_for_bit(top, bottom, zeros):
    rng = np.random.default_rng(0)
    truth, picture = (29_000 + 3 * image.astype(np.uint16) for image in (CLEAN[..., 1], GREY))
    words = (2 ** rng.uniform(0, 16, (top + bottom, 128))).astype(np.uint16)
    words[rng.random(words.shape) < zeros] = 0
    result = denoise_bytes(tiff(np.vstack([words[:top], picture, words[top:]])), lam=10)
    above, middle, below = np.split(read(result.data), [top, top + 96])
    assert_array_equal(np.vstack([above, below]), words)
    assert gain(truth, picture, middle) > 2
    assert set(codes(result)) == {"telemetry_rows"}


def thermal(rows, seed):
    """A frame under rows that begin with words and end in padding, as cameras lay them out."""
    rng, words = np.random.default_rng(seed), np.zeros((rows, 128), np.uint16)
    words[:, :40] = rng.integers(0, 2**16, (rows, 40))
    return np.vstack([words, 29_000 + 3 * GREY.astype(np.uint16)])


@pytest.mark.parametrize("rows", [2, 3, 4])
def test_rows_that_are_padded_alike_are_telemetry(rows):
    for seed in range(3):
        frame = thermal(rows, seed)
        assert_array_equal(frame[find_layers(frame).parts[0]], frame[rows:])


def test_telemetry_does_not_set_the_scale_of_an_8_bit_copy():
    scene = read(rewritten(tiff(thermal(2, 0)), format="bmp")[0])[2:]
    assert (scene.min(), scene.max()) == (0, 255)


def ordinary_pictures():
    for name in ("camera", "brick", "grass", "text", "moon", "checkerboard", "page"):
        yield name, getattr(data, name)()[:190, :200]
    grey, (down, across) = scenes.grey(), np.indices((256, 256))
    yield "letterboxed", np.pad(grey, ((3, 20), (0, 0)))
    yield "enlarged", grey.repeat(2, 0).repeat(2, 1)
    yield "interlaced", np.where(down % 2, grey, np.roll(grey, 5, 1))
    yield "striped", grey // 2 + across % 2 * 30
    yield "dithered", np.array(Image.fromarray(grey).convert("1").convert("L"))
    thresholds = np.array([[0, 0.5], [0.75, 0.25]])[down % 2, across % 2]
    yield "ordered dither", np.floor(grey / 85 + thresholds) * 85
    yield "blocky", read(saved(grey, "JPEG", quality=10))
    yield "chequered", (down + across) % 2 * 200 + 20
    yield "dotted", down % 2 * (across % 2) * 200 + 20
    yield "ruled", ((down % 4 == 0) | (across % 4 == 0)) * 200 + 20
    for line in (3, 9):
        stamped = np.pad(grey, ((line + 1, 0), (0, 0)))
        yield "stamped", cv2.putText(stamped, "2026-01-31 23:59:08 GATE", (0, line), 0, 0.5, 255)


def test_no_ordinary_picture_is_taken_for_a_mosaic_or_telemetry():
    for name, picture in ordinary_pictures():
        for sigma in (0, 3, 15):
            noisy = scenes.noisy(picture, sigma)
            for pixels in (noisy, noisy.astype(np.uint16) * 257, noisy / 255):
                assert not find_layers(pixels).warnings, (name, sigma, pixels.dtype)


@pytest.mark.parametrize("layout", ["contig", "separate"])
@pytest.mark.parametrize(
    ("photometric", "extras"),
    [("minisblack", (0,)), ("minisblack", (0, 0)), ("minisblack", (0, 2, 0)), ("rgb", (0,))],
)
def test_a_tiffs_channels_of_data_are_all_cleaned_and_stay_data(photometric, extras, layout):
    count = len(extras) + (3 if photometric == "rgb" else 1)
    truth, noisy = (np.dstack([x, x[::-1, :, 0]])[..., :count] for x in (CLEAN, PHOTO))
    stored = np.moveaxis(noisy, 2, 0) if layout == "separate" else noisy
    file = tiff(stored, photometric=photometric, planarconfig=layout, extrasamples=extras)
    result = denoise_bytes(file, lam=10)
    before, after = (tifffile.TiffFile(io.BytesIO(x)).pages[0] for x in (file, result.data))
    for tag in ("photometric", "planarconfig", "extrasamples", "shape"):
        assert getattr(after, tag) == getattr(before, tag)
    image = read(result.data)
    for channel, kind in enumerate((0,) * (count - len(extras)) + extras):
        gained = gain(*(pixels[..., channel] for pixels in (truth, noisy, image)))
        assert gained == 0 if kind else gained > 2
    assert result.warnings == ()
    assert rewritten(file, format="png")[1] == ["channels_dropped"]
