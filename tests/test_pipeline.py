from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from skimage.restoration import denoise_tv_chambolle

import quietframe
from benchmarks.oracle import oracle
from quietframe.simulation.codecs import through_jpeg
from quietframe.simulation.noise import add_noise
from tests import scenes

NOISY = scenes.noisy(scenes.grey(), 20)


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.mark.parametrize("sigma", [10, 25])
def test_with_no_hint_it_matches_scikit_image_at_its_best_weight(sigma):
    clean = scenes.grey()
    noisy = scenes.noisy(clean, sigma)
    best = max(
        scenes.psnr(clean, 255 * denoise_tv_chambolle(noisy, weight=share * sigma / 255, eps=1e-5))
        for share in (0.4, 0.55, 0.7, 0.85, 1.0)
    )
    assert scenes.psnr(clean, quietframe.denoise(noisy).image) > best - 0.2


@pytest.mark.parametrize("noise", ["gaussian", "poisson", "multiplicative", "camera", "sensor"])
def test_compressed_colour_noise_of_any_kind_gets_a_lambda_near_the_oracles(noise):
    clean = scenes.colour()
    noisy = through_jpeg(add_noise(clean, noise, 12, np.random.default_rng(1)), 85)
    best = scenes.psnr(clean, oracle(noisy, clean)[1])
    assert scenes.psnr(clean, quietframe.denoise(noisy).image) > best - 0.35


def test_pruning_and_sampling_save_evaluations_and_keep_the_quality():
    results = [quietframe.denoise(NOISY, search=s) for s in ("exhaustive", "paper", "fast")]
    exhaustive, paper, fast = results
    assert fast.evaluations < paper.evaluations < exhaustive.evaluations
    assert [run.lam for run in paper.trace.runs] == list(range(1, 50, 2))
    assert {run.stop for run in exhaustive.trace.runs} == {"converged"}
    assert "pruned" in {run.stop for run in paper.trace.runs}
    assert np.ptp([scenes.psnr(scenes.grey(), result.image) for result in results]) < 0.1


def test_the_trace_accounts_for_every_evaluation_and_the_winner():
    result = quietframe.denoise(NOISY, grid=range(1, 50, 2))
    runs = {run.lam: run for run in result.trace.runs}
    assert sorted([*runs, *result.trace.skipped]) == list(range(1, 50, 2))
    assert runs[result.lam].quality[result.iterations - 1] == result.quality_after
    assert result.quality_after == max(q for run in runs.values() for q in run.quality[4:])
    assert len(result.trace.to_csv().splitlines()) == 1 + result.evaluations


@pytest.mark.parametrize("search", ["fast", "paper"])
@pytest.mark.parametrize(
    "store", [lambda a: a, lambda a: a.astype("u2") * 2 + 2650, lambda a: a / 255]
)
def test_a_results_parameters_reproduce_it_bit_for_bit(search, store):
    pixels = store(add_noise(scenes.colour(), "multiplicative", 15, np.random.default_rng(0)))
    result = quietframe.denoise(pixels, search=search)
    again = {"lam": result.lam, "iterations": result.iterations, "data_range": result.data_range}
    np.testing.assert_array_equal(quietframe.denoise(pixels, **again).image, result.image)


def test_even_noise_gets_one_lambda_and_the_bare_solvers_result():
    result = quietframe.denoise(NOISY)
    assert result.shading == 0
    # They differ only around a few points of light.
    assert np.mean(quietframe.rof(NOISY, result.lam, result.iterations) != result.image) < 0.005


@pytest.mark.parametrize(("shadows", "lights"), [(20, 2), (2, 25)])
def test_lambda_follows_brightness_when_the_noise_does(shadows, lights):
    clean = scenes.grey() * 0.8 + 25
    noisy = scenes.noisy(clean, np.interp(clean, [40, 180], [shadows, lights]))
    shaded, even = quietframe.denoise(noisy), quietframe.denoise(noisy, shading=0)
    assert np.sign(shaded.shading) == np.sign(lights - shadows)
    assert scenes.psnr(clean, shaded.image) > scenes.psnr(clean, even.image) + 0.3


def test_a_fixed_lambda_runs_no_search():
    result = quietframe.denoise(NOISY, lam=13)
    assert (result.lam, result.evaluations, result.trace.runs) == (13, 0, [])
    assert result.quality_after > result.quality_before


def test_a_clean_photo_is_left_nearly_untouched():
    for clean in (scenes.grey(), scenes.colour()):
        assert scenes.psnr(clean, quietframe.denoise(clean).image) > 42


def test_fast_goes_past_the_default_grid_but_not_past_a_users():
    noisy = scenes.noisy(np.tile(np.linspace(90, 160, 256), (256, 1)), 50)
    assert quietframe.denoise(noisy).lam > 49
    bounded = quietframe.denoise(noisy, grid=[5, 9, 13])
    assert (bounded.lam, codes(bounded)) == (13, ["grid_edge"])


def test_neither_the_thread_count_nor_concurrent_calls_change_the_result():
    noisy = scenes.noisy(np.tile(scenes.colour(), (3, 3, 1)), 15)
    alone = quietframe.denoise(noisy, threads=1)
    with ThreadPoolExecutor(4) as pool:
        for result in pool.map(lambda n: quietframe.denoise(noisy, threads=n), [1, 2, 3, 3]):
            np.testing.assert_array_equal(result.image, alone.image)
            assert result.trace == alone.trace


def test_a_whole_frame_search_past_its_limit_is_refused():
    settings = quietframe.Settings(max_whole_frame_pixels=1000)
    with pytest.raises(quietframe.QuietframeError, match="1,000 pixels"):
        quietframe.denoise(NOISY, search="paper", settings=settings)
