"""The perceptual score, on photos that the model never saw."""

import io
from itertools import pairwise

import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image
from skimage import data

from quietframe import QuietframeError, Settings
from quietframe.quality.perceptual import score, score_bytes, score_file
from tests.scenes import colour, grey, noisy


def blurred(photo, sigma):
    return cv2.GaussianBlur(photo, (0, 0), sigma)


def saved(photo, kind, **options):
    stream = io.BytesIO()
    Image.fromarray(photo).save(stream, kind, **options)
    return stream.getvalue()


def compressed(photo, quality):
    return np.asarray(Image.open(io.BytesIO(saved(photo, "JPEG", quality=quality))))


def wavelet_compressed(photo, ratio):
    stream = saved(photo, "JPEG2000", quality_layers=[ratio], irreversible=True)
    return np.asarray(Image.open(io.BytesIO(stream)))


@pytest.mark.parametrize("photo", [data.astronaut, data.camera, data.coffee, data.chelsea])
@pytest.mark.parametrize(
    ("spoil", "levels"),
    [
        (noisy, [2, 5, 10, 20, 40, 80]),
        (blurred, [0.7, 1, 2, 4, 8]),
        (compressed, [75, 50, 30, 15, 5]),
        (wavelet_compressed, [30, 80, 200]),
    ],
)
def test_more_distortion_scores_lower(photo, spoil, levels):
    clean = photo()
    values = [score(image).value for image in (clean, *(spoil(clean, n) for n in levels))]
    assert all(1 >= better > worse >= 0 for better, worse in pairwise(values)), values


@pytest.mark.parametrize(
    "photo",
    [
        data.astronaut,
        data.camera,
        data.chelsea,
        data.coffee,
    ],
)
def test_even_the_faintest_blur_scores_lower(photo):
    assert score(blurred(photo(), 0.5)).value < score(photo()).value


def test_different_distortions_share_one_scale():
    photo = colour()
    slight = noisy(photo, 3), blurred(photo, 0.6), compressed(photo, 70)
    severe = noisy(photo, 40), blurred(photo, 3), compressed(photo, 5)
    assert min(score(p).value for p in slight) > max(score(p).value for p in severe) + 0.1


def test_noise_in_colour_alone_lowers_the_score():
    planes = cv2.cvtColor(colour(), cv2.COLOR_RGB2YCrCb)
    planes[..., 1:] = noisy(planes[..., 1:], 10)
    assert score(cv2.cvtColor(planes, cv2.COLOR_YCrCb2RGB)).value < score(colour()).value - 0.02


def test_hue_has_no_seam_at_red():
    def tinted(green, blue):
        red = grey() // 2 + 100
        return np.dstack([red, red - 80 + green, red - 80 + blue]).astype(np.uint8)

    # The hue hops between 359° and 1°, by a step that nobody could see.
    hop = np.random.default_rng(0).integers(2, size=grey().shape)
    assert score(tinted(hop, 1 - hop)).value == pytest.approx(score(tinted(0, 0)).value, abs=0.03)


def test_the_patches_show_where_the_damage_is():
    photo = colour()
    photo[:, 128:] = noisy(photo[:, 128:], 30)
    result = score(photo)
    assert result.patches.shape == result.saliency.shape == (4, 4)
    assert result.patches[:, 2:].max() < result.patches[:, :2].min()
    assert result.value == pytest.approx(np.average(result.patches, weights=result.weights))


def test_an_object_on_a_plain_ground_is_the_most_salient():
    scene = np.full((320, 448), 120, np.uint8)
    cv2.circle(scene, (352, 96), 14, 230, -1)
    saliency = score(noisy(scene, 5)).saliency
    assert np.unravel_index(saliency.argmax(), saliency.shape) == (1, 5)
    assert saliency.sum() == pytest.approx(1)


def test_a_shorter_stride_gives_a_finer_grid_and_a_like_score():
    fine = score(colour(), stride=16)
    assert fine.tops == fine.lefts == tuple(range(0, 193, 16))
    assert fine.value == pytest.approx(score(colour()).value, abs=0.03)


def test_threads_do_not_change_the_result():
    one, three = (score(data.astronaut(), threads=n) for n in (1, 3))
    assert one.value == three.value
    np.testing.assert_array_equal(one.patches, three.patches)


def test_the_way_that_pixels_are_stored_does_not_matter():
    photo = noisy(grey(), 10)
    alpha = noisy(photo, 90)
    for other, options in [
        (np.dstack([photo] * 3), {}),
        (np.dstack([photo, alpha]), {}),
        (np.dstack([photo, photo, photo, alpha]), {}),
        (np.asfortranarray(photo), {}),
        (photo.astype(np.uint16) * 257, {"data_range": 65535}),
        (photo / 255, {"data_range": 1}),
        (photo.astype(np.uint16) * 2 + 2650, {}),
    ]:
        assert score(other, **options).value == pytest.approx(score(photo).value, abs=0.005)


def test_missing_and_hot_values_do_not_spread():
    frame = noisy(grey(), 10).astype(np.float32)
    expected = score(frame).value
    frame[10, 10], frame[99, 70], frame[200, 200] = np.nan, np.inf, 1e30
    assert score(frame).value == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("photo", [colour(), noisy(colour(), 15), blurred(colour(), 3)])
def test_bars_and_masks_do_not_sway_the_score(photo):
    expected = score(photo).value
    assert score(np.pad(photo, [(96, 96), (32, 7), (0, 0)])).value == pytest.approx(expected)
    assert score(np.pad(photo, [(70, 70), (0, 0), (0, 0)])).value == pytest.approx(
        expected, abs=0.06
    )
    bars = [(48, 48), (0, 0), (0, 0)]
    two_tone = np.pad(np.pad(photo, bars, constant_values=16), bars)
    assert score(two_tone).value == pytest.approx(expected)
    masked = photo.copy()
    masked[100:250, 10:140] = 0
    assert score(masked).value == pytest.approx(expected, abs=0.06)


@pytest.mark.parametrize(
    "pixels",
    [np.zeros((90, 200), np.uint8), np.full((70, 70, 3), (9, 80, 200), np.uint8), grey()[:1, :1],
     grey()[:3], np.full((70, 70), np.nan)],
)  # fmt: skip
def test_a_flat_or_minute_image_has_no_score(pixels):
    result = score(pixels)
    assert result.value is None
    assert np.isnan(result.patches).all()


@pytest.mark.parametrize("shape", [(32, 32), (20, 200), (200, 63), (65, 65)])
def test_a_small_image_is_still_judged(shape):
    crop = colour()[: shape[0], : shape[1]]
    assert score(crop).value > score(noisy(crop, 25)).value


@pytest.mark.parametrize(
    "options",
    [{"stride": 0}, {"stride": 32.5}, {"stride": True}, {"stride": 10**9}, {"data_range": -1}],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(QuietframeError, match=next(iter(options))) as caught:
        score(grey(), **options)
    assert caught.value.code == "invalid_option"


def test_bytes_and_arrays_point_to_each_other():
    with pytest.raises(QuietframeError, match="score_bytes"):
        score(b"\x89PNG")
    with pytest.raises(QuietframeError, match="call score"):
        score_bytes(grey())


def test_a_file_scores_as_its_pixels_on_every_page():
    pages, stream = [grey(), noisy(grey(), 20)], io.BytesIO()
    tifffile.imwrite(stream, np.stack(pages), photometric="minisblack")
    result = score_bytes(stream.getvalue())
    assert [page.value for page in result.pages] == [score(page).value for page in pages]
    assert result.value == result.pages[0].value


def test_an_observer_can_stop_the_work():
    stages = []

    def stop_when_under_way(progress):
        stages.append(progress.stage)
        if len(stages) == 2:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        score_file(saved(data.camera(), "BMP"), Settings(), stop_when_under_way)
    assert stages == ["decode", "solve"]


@pytest.mark.parametrize("photo", [data.astronaut, data.camera, data.coffee])
def test_sensor_noise_does_not_hide_a_lens_that_is_out_of_focus(photo):
    sharp, soft, lost = (score(noisy(blurred(photo(), sigma), 3)).value for sigma in (0.3, 1.5, 5))
    assert sharp - 0.1 > soft > lost + 0.1
