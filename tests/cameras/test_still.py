import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

from quietframe import QuietframeError, Settings, denoise, still
from tests.scenes import noisy, psnr

PHOTO = data.astronaut()[40:200, 130:322].astype(np.float32)
VIEW = np.s_[16:-16, 16:-16]
TRUTH = PHOTO[VIEW]
PLATE = (60, 48, 56, 20)
ON_PLATE = np.s_[48:68, 60:116]
# Merging alone, with no denoising after it.
MEAN = {"method": "rof", "lam": 0}


def moved(image, shift=(0, 0), degrees=0, zoom=1):
    """The image after a movement about its middle, and the map of that movement."""
    matrix = cv2.getRotationMatrix2D((image.shape[1] / 2, image.shape[0] / 2), degrees, zoom)
    matrix[:, 2] += shift
    return cv2.warpAffine(image, matrix, None, None, cv2.INTER_LANCZOS4), matrix


def shot(views, sigma=15):
    return [noisy(view, sigma, seed) for seed, view in enumerate(views)]


def uses(result):
    return [frame.use for frame in result.frames]


def passing_plate():
    """Seven frames, of which the middle one has the plate at ``PLATE``, and their true maps."""
    layer = np.zeros((*TRUTH.shape[:2], 4), np.float32)
    layer[44:72, 54:122] = (220, 220, 210, 1)
    text = cv2.putText(np.zeros((20, 56), np.uint8), "K47XB", (3, 15), 0, 0.5, 255, 1, cv2.LINE_AA)
    layer[ON_PLATE][..., :3] -= 0.75 * text[..., None]
    layer = cv2.GaussianBlur(layer, (0, 0), 0.6)
    steps = [moved(layer, (9.3 * n, 1.7 * n), 1.5 * n, 1.03**n) for n in range(-3, 4)]
    return [TRUTH * (1 - at[..., 3:]) + at[..., :3] for at, _ in steps], [m for _, m in steps]


def test_frames_that_never_moved_give_their_plain_mean():
    frames = shot([TRUTH] * 6)
    result = still(frames, **MEAN)
    assert psnr(np.mean(frames, axis=0), result.image) > 50
    assert (result.reference, result.fused_frames) == (3, pytest.approx(6, abs=0.05))


def test_shake_is_undone_to_a_fraction_of_a_pixel():
    rng = np.random.default_rng(0)
    shakes = [moved(PHOTO, rng.uniform(-6, 6, 2), rng.uniform(-1, 1)) for _ in range(5)]
    frames = shot([TRUTH, *(view[VIEW] for view, _ in shakes)])
    before = [frame.copy() for frame in frames]
    result = still(frames, reference=0)
    corners = np.array([[0, 160, 0, 160], [0, 0, 128, 128], [1, 1, 1, 1]])
    for use, (_, truth) in zip(result.frames[1:], shakes, strict=True):
        assert_allclose(
            use.transform @ corners, truth @ np.add(corners, [[16], [16], [0]]) - 16, atol=0.2
        )
    alone = denoise(frames[0], method="auto").image
    assert psnr(TRUTH, result.image) > psnr(TRUTH, alone) + 2.5
    assert_array_equal(frames, before)


def test_a_pan_is_followed_far_from_the_reference():
    wide = data.astronaut()[60:156]
    frames = shot([wide[:, left : left + 160] for left in range(100, 172, 9)], 10)
    result = still(frames, reference=0, **MEAN)
    assert_allclose([use.transform[0][2] for use in result.frames], range(0, -72, -9), atol=0.3)


def test_a_region_is_followed_as_it_moves_turns_and_grows():
    views, maps = passing_plate()
    frames = shot(views)
    result = still(frames, region=PLATE, **MEAN)
    ends = np.array([[60, 116], [58, 58], [1, 1]])
    for use, truth in zip(result.frames, maps, strict=True):
        assert_allclose(use.transform @ ends, truth @ ends, atol=0.25)
    # Seven frames would gain 8.5 dB. The scene behind is merged too, by its own alignment.
    for where in (ON_PLATE, np.s_[100:]):
        assert (
            psnr(views[3][where], result.image[where]) > psnr(views[3][where], frames[3][where]) + 7
        )


@pytest.mark.parametrize("box", [(50, 40, 76, 36), (10, 10, 140, 108), (50, 8, 84, 66)])
def test_a_loose_box_smears_neither_the_thing_nor_its_background(box):
    views, _ = passing_plate()
    frames = shot(views, 10)
    image = still(frames, region=box, **MEAN).image
    for where, gain in ((ON_PLATE, 7), (np.s_[10:30, 50:134], 5)):
        assert psnr(views[3][where], image[where]) > psnr(views[3][where], frames[3][where]) + gain


@pytest.mark.parametrize("contrast", [25, 120])
def test_what_moves_leaves_no_ghost(contrast):
    views = [TRUTH * 0.5 for _ in range(7)]
    for number, view in enumerate(views):
        view[50:80, 20 * number + 4 : 20 * number + 24] += contrast
    error = still(shot(views), method="rof").image - views[3]
    # A plain mean would be off by 6/7 of the contrast on the thing, and by 1/7 along its path.
    for left in range(4, 140, 20):
        assert abs(error[53:77, left + 3 : left + 17].mean()) < 1.5


def test_a_dim_digit_that_changes_is_the_references_own():
    digits = [
        cv2.putText(np.zeros((128, 160), np.uint8), str(n), (70, 60), 0, 0.4, 60, 1, cv2.LINE_AA)
        for n in (3, 5, 2, 7, 9)
    ]
    views = [60.0 + digits[number // 3] for number in range(15)]
    image = still(shot(views, 15), **MEAN).image
    blend, own = np.mean(views, axis=0), views[7]
    # Where the result lies between the two: 0 for the plain mean, and 1 for the reference.
    assert np.vdot(image - blend, own - blend) / np.square(own - blend).sum() > 0.85
    assert psnr(own[80:], image[80:]) > psnr(own, noisy(own, 15)) + 11


def test_what_moves_is_denoised_as_one_frame_would_be():
    views = [TRUTH.copy() for _ in range(7)]
    views[3][40:90, 40:110] = (40, 120, 200)
    frames, inner = shot(views), np.s_[44:86, 44:106]
    alone = denoise(frames[3], method="rof").image
    merged = still(frames, method="rof").image
    assert psnr(views[3][inner], merged[inner]) > psnr(views[3][inner], alone[inner]) - 2


def test_blurred_foreign_and_repeated_frames_are_named_and_left_out():
    frames = shot([TRUTH] * 4 + [cv2.blur(TRUTH, (7, 7)), data.coffee()[100:228, 200:360]])
    recoded = noisy(frames[2], 1, seed=9)
    result = still([*frames[:3], recoded, *frames[3:], frames[0]], reference=0, **MEAN)
    assert uses(result)[:6] == ["reference", "merged", "merged", "repeated", "merged", "blurred"]
    assert uses(result)[6] in ("different", "not_found") and uses(result)[7] == "repeated"
    assert result.summary()["frames_used"] == [0, 1, 2, 4]
    assert psnr(np.mean(frames[:4], axis=0), result.image) > 48


@pytest.mark.parametrize("region", [None, PLATE])
def test_a_blurred_reference_is_named(region):
    frames = shot([TRUTH, TRUTH, cv2.blur(TRUTH, (7, 3)), TRUTH], 8)
    for reference, codes in ((2, ["blurred_reference"]), (1, [])):
        result = still(frames, reference=reference, region=region, **MEAN)
        assert [warning.code for warning in result.warnings] == codes


def test_a_reference_with_less_noise_is_not_taken_for_blurred():
    frames = [noisy(TRUTH * 0.3, sigma, seed) for seed, sigma in enumerate((16, 16, 8, 16))]
    assert not still(frames, **MEAN).warnings


def test_a_frame_in_which_the_region_is_hidden_counts_for_nothing():
    views, _ = passing_plate()
    views[4] = TRUTH
    result = still(shot(views), region=PLATE, **MEAN)
    assert result.summary()["frames_used"] == [0, 1, 2, 3, 5, 6]


def test_a_change_of_exposure_is_undone():
    result = still(shot([TRUTH * gain for gain in (0.7, 0.9, 0.8, 0.6, 0.95)], 8), **MEAN)
    assert result.fused_frames > 4.8
    assert psnr(TRUTH * 0.8, result.image) > 36


@pytest.mark.parametrize("other", ["none", "copy", "foreign"])
def test_one_usable_frame_is_denoised_alone_with_a_warning(other):
    frame = noisy(TRUTH, 15)
    others = {"none": [], "copy": [frame] * 3, "foreign": [noisy(TRUTH[::-1], 15, 1)]}[other]
    result = still([frame, *others], reference=0, method="rof")
    assert (result.fused_frames, result.warnings[0].code) == (1, "one_frame")
    assert_array_equal(result.image, denoise(frame).image)


@pytest.mark.parametrize(("dtype", "gain", "offset"), [("u2", 4, 7000), ("f4", 1 / 255, 0)])
def test_other_types_keep_their_units_and_precision(dtype, gain, offset):
    frames = np.array(shot([TRUTH[..., 1]] * 4), float) * gain + offset
    result = still(frames.astype(dtype), **MEAN)
    assert (result.image.dtype, result.image.shape) == (dtype, TRUTH.shape[:2])
    # Finer than rounding to 8 bits would be.
    assert np.median(np.abs(result.image - frames.mean(axis=0))) < 0.1 * gain


@pytest.mark.parametrize("shape", [(1, 1), (2, 40, 3), (9, 9, 4), (40, 40, 1)])
@pytest.mark.parametrize("sigma", [0, 5])
def test_tiny_and_flat_frames_come_back_in_their_shape(shape, sigma):
    result = still(shot([np.full(shape, 90 + n) for n in range(3)], sigma), method="rof")
    assert result.image.shape == shape
    assert abs(result.image.mean() - 91) < 1 + sigma


def test_a_buffer_that_is_filled_again_gives_each_of_its_frames():
    def capture(buffer):
        for buffer[:] in shot([TRUTH] * 3):
            yield buffer

    assert still(capture(np.empty(TRUTH.shape, np.uint8)), **MEAN).fused_frames > 2.9


@pytest.mark.parametrize(
    ("frames", "options", "code", "words"),
    [
        ([], {}, "invalid_input", "at least one"),
        (TRUTH, {}, "invalid_input", "a list of arrays"),
        ([TRUTH, TRUTH[1:]], {}, "size_mismatch", "frame 1 is 160×127"),
        ([TRUTH, "a.png"], {}, "invalid_array", "Got str"),
        ([TRUTH] * 65, {}, "too_many_pages", "at most 64"),
        ([TRUTH] * 2, {"settings": Settings(max_pixels=30_000)}, "too_many_pixels", "40,960"),
        ([TRUTH] * 2, {"reference": 2}, "invalid_option", "0 to 1"),
        ([TRUTH] * 2, {"region": (150, 0, 20, 20)}, "invalid_option", "outside the frame"),
        ([TRUTH] * 2, {"region": (-1, 0, 20, 20)}, "invalid_option", "outside the frame"),
        ([TRUTH] * 2, {"region": (0, 0, 20, 0)}, "invalid_option", "at least 8"),
        ([TRUTH] * 2, {"region": (0, 0, 20)}, "invalid_option", "X,Y,W,H"),
        ([TRUTH] * 2, {"at": 1}, "invalid_option", "for a clip"),
    ],
)
def test_what_cannot_be_merged_is_refused_with_the_cause(frames, options, code, words):
    with pytest.raises(QuietframeError, match=words) as caught:
        still(frames, **options)
    assert caught.value.code == code
