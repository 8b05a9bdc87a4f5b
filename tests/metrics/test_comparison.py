"""``compare`` on every kind of input."""

import io
import json
import subprocess
import sys

import numpy as np
import pytest
import tifffile

from quietframe import QuietframeError, Settings
from quietframe.metrics.comparison import compare, compare_files
from quietframe.metrics.names import MEASURES
from tests.scenes import colour, noisy, psnr

CLEAN = colour()[60:124, 60:140]
NOISY = noisy(CLEAN, 15)
SIMILARITIES = MEASURES[4:]
FORMS = {
    "8": lambda x: x,
    "16": lambda x: x.astype(np.uint16) * 257,
    "unit": lambda x: x / 255,
    "float levels": lambda x: x.astype(np.float32),
    "int32": lambda x: x.astype(np.int32),
    "alpha": lambda x: np.dstack([x, x[::-1, :, 0]]),
}
pytestmark = pytest.mark.filterwarnings("error")


def tiff(*pages):
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        for page in pages:
            writer.write(page, metadata=None)
    return file.getvalue()


@pytest.mark.parametrize(
    ("first", "second"),
    [
        *((form, form) for form in FORMS),
        *(("8", form) for form in FORMS),
        *((form, "8") for form in FORMS),
        ("16", "unit"),
        ("unit", "16"),
    ],
)
def test_depth_type_and_alpha_do_not_change_the_answer(first, second):
    names = MEASURES[2:]
    measured = compare(FORMS[first](CLEAN), FORMS[second](NOISY), measures=names)
    assert measured == pytest.approx(compare(CLEAN, NOISY, measures=names), rel=1e-4)
    assert compare(FORMS[first](CLEAN), FORMS[second](CLEAN), measures="mse") == {"mse": 0}


def test_errors_are_in_the_references_units_and_data_range_is_the_peak():
    clean = np.full((20, 20), 3000, np.uint16)
    measured = compare(clean, clean + 5, measures="RMSE, psnr", data_range=500)
    assert measured == pytest.approx({"rmse": 5, "psnr": 40})


def test_grey_saved_as_rgb_is_grey():
    clean, test = CLEAN[..., 0], NOISY[..., 0]
    assert compare(clean, np.dstack([test] * 3)) == compare(clean, test)


@pytest.mark.parametrize(
    "image", [CLEAN, CLEAN[:1, :1], CLEAN[:3], 0 * CLEAN, np.full((200, 200), 0.5)]
)
def test_identical_images_are_perfect_and_have_no_decibels(image):
    expected = dict.fromkeys(SIMILARITIES, 1) | {"mse": 0, "rmse": 0}
    expected |= dict.fromkeys(("psnr", "snr", "psbr", "d"))
    assert compare(image, image, filtered_reference=image) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("shape", [(1, 1), (1, 300), (10, 12), (11, 11, 3), (21, 22), (49, 161)])
def test_flat_tiny_and_opposite_images_give_valid_json(shape):
    rng = np.random.default_rng(0)
    image, black = rng.integers(0, 256, shape, np.uint8), np.zeros(shape, np.uint8)
    wild = rng.normal(size=shape)
    pairs = (image, 255 - image), (black, image), (image, black), (black, 255 - black)
    for pair in (*pairs, (wild * 1e300, -wild), (wild * 1e-300, wild * 1e300)):
        measured = compare(*pair)
        assert json.loads(json.dumps(measured, allow_nan=False)) == measured
        assert all(-1 <= measured[name] <= 1 for name in SIMILARITIES if name != "vif")


def test_gaps_in_the_reference_are_left_out():
    clean, test = CLEAN / 255, NOISY / 255
    clean[:16] = test[:16] = np.nan
    assert compare(clean, test)["psnr"] == pytest.approx(psnr(CLEAN[16:], NOISY[16:]))


@pytest.mark.parametrize(
    ("test", "options", "code", "words"),
    [
        (NOISY[:50], {}, "size_mismatch", "80×64 and the test image is 80×50"),
        (NOISY[..., 0], {}, "size_mismatch", "test image is grey"),
        (NOISY, {"filtered_reference": NOISY[1:]}, "size_mismatch", "filtered reference"),
        (NOISY * np.nan, {}, "invalid_array", "NaN"),
        ("a.png", {}, "invalid_array", "not an array"),
        (NOISY, {"measures": ["psnr", "lpips"]}, "invalid_option", "lpips"),
        (NOISY, {"measures": []}, "invalid_option", "No measure"),
        (NOISY, {"measures": "psbr"}, "invalid_option", "filtered reference"),
        (NOISY, {"wavelet": "db99"}, "invalid_option", "haar"),
        (NOISY, {"data_range": float("nan")}, "invalid_option", "data_range"),
    ],
)
def test_bad_input_is_named(test, options, code, words):
    with pytest.raises(QuietframeError, match=words) as caught:
        compare(CLEAN, test, **options)
    assert caught.value.code == code


def test_files_are_compared_page_by_page():
    measured = compare_files(tiff(CLEAN, CLEAN), tiff(NOISY, CLEAN), Settings(), measures="psnr")
    expected = pytest.approx(psnr(CLEAN, NOISY))
    assert measured == {"psnr": expected, "pages": [{"psnr": expected}, {"psnr": None}]}
    with pytest.raises(QuietframeError, match="pages differ"):
        compare_files(tiff(CLEAN, CLEAN), tiff(NOISY), Settings())
    with pytest.raises(QuietframeError, match="The test image: "):
        compare_files(tiff(CLEAN), b"<html></html>", Settings())


def test_a_files_own_white_is_its_peak():
    files = (b"P2 1 1 1000 %d\n" % value for value in (500, 510))
    assert compare_files(*files, Settings())["psnr"] == pytest.approx(40)


def test_an_observer_stops_the_measuring():
    def cancel(progress):
        if progress.stage != "decode":
            raise InterruptedError

    with pytest.raises(InterruptedError):
        compare_files(tiff(CLEAN), tiff(NOISY), Settings(), cancel)


def test_the_names_load_without_image_libraries():
    code = "import sys, quietframe.metrics.names; assert not {'cv2', 'numpy'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
