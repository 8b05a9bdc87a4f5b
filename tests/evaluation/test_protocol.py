"""Noise, pairs, and the filter that the reference goes through."""

import numpy as np
import pytest

import quietframe
from quietframe.evaluation.cases import LAB_NOISES, real_case, synthetic_cases
from quietframe.evaluation.methods import OURS, open_method, same_filter
from quietframe.evaluation.pairs import find_pairs
from quietframe.evaluation.plugin import conformed
from quietframe.evaluation.protocol import run_case
from tests.scenes import grey, noisy, psnr, with_impulses

CLEAN = grey()[:96, :96]


@pytest.mark.parametrize("noise", LAB_NOISES)
def test_each_noise_has_the_stated_rms(noise):
    clean = np.tile(np.linspace(70, 160, 500).astype(np.uint8), (500, 1))
    for case in synthetic_cases("ramp", 0, clean, [noise], [10, 25]):
        rms = np.sqrt(np.mean((case.noisy - clean.astype(float)) ** 2))
        assert rms == pytest.approx(case.sigma, rel=0.04)


def test_noise_follows_the_seed_and_not_the_other_cases():
    def last(*arguments, **options):
        return list(synthetic_cases("a", 3, CLEAN, *arguments, **options))[-1].noisy

    assert (last() == last(["camera"], [25])).all()
    assert (last(["camera"], [25]) != last(["camera"], [25], seed=1)).any()
    assert (last(["gaussian"], [25]) == noisy(CLEAN, 25, seed=[3, 25])).all()


def test_a_thermal_frame_is_stretched_to_eight_bits():
    case = next(synthetic_cases("a", 0, CLEAN.astype(np.uint16) * 2 + 2650))
    assert case.clean.dtype == np.uint8 and np.ptp(case.clean) > 240


@pytest.mark.parametrize(
    "pair",
    [
        ("d800_1_real.png", "d800_1_mean.png"),
        ("noisy/a.jpg", "clean/a.png"),
        ("1/0001_NOISY_SRGB.PNG", "1/0001_GT_SRGB.PNG"),
        ("real/a-noisy.tif", "real/a-clean.tif"),
        ("noisy/noisy_7.png", "ground_truth/ground_truth_7.png"),
        ("noisy.png", "clean.png"),
    ],
)
def test_pairs_are_found_by_name(pair):
    assert find_pairs([*pair, "cereal.png", "cemean.png", "b_noisy.png"]) == [pair]


def test_a_real_pair_may_have_a_deeper_truth():
    case = real_case("a", noisy(CLEAN, 10), CLEAN.astype(np.uint16) * 257)
    assert (case.clean == CLEAN).all()
    assert case.sigma == pytest.approx(255 / 10 ** (psnr(CLEAN, case.noisy) / 20))


@pytest.mark.parametrize(("method", "impulses"), [*((m, 0) for m in OURS), ("auto", 0.05)])
def test_the_same_filter_on_the_noisy_image_gives_the_result_again(method, impulses):
    seen = with_impulses(noisy(CLEAN, 20), impulses)
    result = quietframe.denoise(seen, method=method)
    assert result.changed
    assert (same_filter(seen, method, result) == result.image).all()


def test_a_trial_measures_the_search_against_the_truth():
    case = next(synthetic_cases("a", 0, CLEAN, ["gaussian"], [20]))
    with open_method("rof") as rof:
        [(trial, _)] = run_case(case, {"rof": rof})
    result = quietframe.denoise(case.noisy)
    assert trial.lam == result.lam
    assert trial.after["psnr"] == pytest.approx(psnr(CLEAN, result.image))
    assert trial.before["psnr"] < trial.after["psnr"] < trial.after["psbr"]


@pytest.mark.parametrize("output", [CLEAN / 255, CLEAN + 0.2, CLEAN.astype(int), CLEAN[..., None]])
def test_a_function_may_return_any_usual_form(output):
    image = conformed(output, noisy(CLEAN, 10))
    assert image.dtype == np.uint8 and (image == CLEAN).all()


@pytest.mark.parametrize(
    "output", [None, CLEAN[1:], CLEAN * np.nan, CLEAN * 257.0, CLEAN // 128, CLEAN > 9, (CLEAN,)]
)
def test_a_wrong_shape_type_or_scale_is_refused(output):
    with pytest.raises(quietframe.QuietframeError, match="The function returned"):
        conformed(output, CLEAN)
