"""Each measure against a value from outside: a peer, a closed form or its paper."""

import numpy as np
import pytest
import pywt
from scipy import ndimage, stats
from skimage import data, metrics

from quietframe.metrics import bands
from quietframe.metrics.comparison import compare
from quietframe.metrics.levels import align
from quietframe.metrics.names import WAVELETS
from quietframe.metrics.psbr import true_psbr_fir, true_psbr_median
from quietframe.metrics.ssim import ssim_maps
from quietframe.metrics.wnpssim import rejects
from tests.scenes import colour, grey, noisy, with_impulses

DISTORTIONS = {
    "noise": lambda x: noisy(x, 25),
    "blur": lambda x: ndimage.gaussian_filter(x, 2),
    "shift": lambda x: np.roll(x, 1, 1),
    "coarse": lambda x: x // 48 * 48,
}
# From pytorch-msssim 1.0.0, from piq 0.8.0, and from the CW-SSIM formula on the fourth level of
# pyrtools 1.1.1's SteerablePyramidFreq(order=7, is_complex=True).
PEERS = {
    "noise": {"ms_ssim": 0.81470, "iw_ssim": 0.84443, "cw_ssim": 0.99511},
    "blur": {"ms_ssim": 0.94568, "iw_ssim": 0.89177, "cw_ssim": 0.99552},
    "shift": {"ms_ssim": 0.96068, "iw_ssim": 0.93434, "cw_ssim": 0.99869},
    "coarse": {"ms_ssim": 0.92179, "iw_ssim": 0.91369, "cw_ssim": 0.97682},
}


@pytest.mark.parametrize("scene", [grey, colour])
def test_errors_ssim_and_its_map_match_scikit_image(scene):
    clean = scene()[:200, :131]
    test = noisy(clean, 20)
    ssim, ssim_map = metrics.structural_similarity(
        clean, test, gaussian_weights=True, use_sample_covariance=False, full=True,
        channel_axis=2 if clean.ndim == 3 else None,
    )  # fmt: skip
    expected = {
        "mse": metrics.mean_squared_error(clean, test),
        "rmse": metrics.mean_squared_error(clean, test) ** 0.5,
        "psnr": metrics.peak_signal_noise_ratio(clean, test),
        "snr": -20 * np.log10(metrics.normalized_root_mse(clean, test)),
        "ssim": ssim,
    }
    assert compare(clean, test, measures=expected) == pytest.approx(expected, rel=1e-9)
    maps = ssim_maps(*align({"a": clean, "b": test}, None)[0])
    assert np.allclose(maps["ssim"], np.atleast_3d(ssim_map).mean(axis=2), atol=1e-6)


def test_each_part_of_ssim_sees_its_own_change():
    board = (np.indices((40, 40)).sum(axis=0) % 2 * 2 - 1) * 20.0
    c1, c2 = 2.55**2, 7.65**2

    def parts(test):
        names = "ssim_luminance,ssim_contrast,ssim_structure"
        return pytest.approx(list(compare(100 + board, test, measures=names).values()), abs=1e-4)

    assert parts(150 + board) == [(2 * 100 * 150 + c1) / (100**2 + 150**2 + c1), 1, 1]
    assert parts(100 + board / 2) == [1, (2 * 20 * 10 + c2) / (20**2 + 10**2 + c2), 1]
    assert parts(100 - board) == [1, 1, (c2 / 2 - 400) / (c2 / 2 + 400)]


@pytest.mark.parametrize("kind", PEERS)
def test_multi_scale_measures_match_their_peers(kind):
    measured = compare(grey(), DISTORTIONS[kind](grey()), measures=PEERS[kind])
    assert measured == pytest.approx(PEERS[kind], abs=5e-5)


def test_cw_ssim_forgives_a_shift_that_ssim_punishes():
    measured = compare(grey(), DISTORTIONS["shift"](grey()))
    assert measured["cw_ssim"] > 0.99 and measured["ssim"] < 0.85


def test_cw_ssim_of_halved_contrast_is_four_fifths():
    assert compare(grey(), grey() / 2, measures="cw_ssim")["cw_ssim"] == pytest.approx(0.8, 1e-4)


@pytest.mark.parametrize("wavelet", ["haar", "bior6.8"])
def test_measuring_in_bands_changes_nothing(monkeypatch, wavelet):
    clean = data.astronaut()[:451, :171]
    images = {"test": noisy(clean, 15), "filtered_reference": clean // 8 * 8, "wavelet": wavelet}
    monkeypatch.setattr(bands, "_VALUES", 2**40)
    whole = compare(clean, **images)
    monkeypatch.setattr(bands, "_VALUES", 1)
    assert compare(clean, **images) == pytest.approx(whole, rel=1e-6)


@pytest.mark.parametrize("draw", ["standard_normal", "standard_cauchy", "poisson"])
def test_the_rank_test_rejects_one_true_null_in_a_hundred(draw):
    windows = getattr(np.random.default_rng(0), draw)(size=(20_000, 11, 11))
    assert 0.007 < rejects(windows).mean() < 0.013


def test_the_rank_test_finds_a_faint_edge_either_way_up():
    windows = np.random.default_rng(0).normal(size=(500, 11, 11)) + 1.5 * (np.arange(11) > 5)
    assert rejects(windows).mean() > 0.95
    assert (rejects(windows) == rejects(windows.transpose(0, 2, 1))).all()


@pytest.mark.parametrize("wavelet", WAVELETS)
def test_wnpssim_is_the_papers_formula_with_scipys_ranks(wavelet):
    x, y = grey()[:70, :90].astype(float), noisy(grey()[:70, :90], 20).astype(float)
    bank = {"jpeg9.7": "bior4.4"}.get(wavelet, wavelet)
    (xa, xd), (ya, yd) = pywt.dwt2(x, bank), pywt.dwt2(y, bank)
    expected = np.mean((2 * x * y + 0.001) / (x * x + y * y + 0.001))
    for a, b, power in zip((xa, *xd), (ya, *yd), (0.95, 0.02, 0.02, 0.01), strict=True):
        a, b = a.round(8), b.round(8)
        ratio, kept = ((a - b) / (abs(a) + abs(b) + 1e-30)).round(6), []
        for i, j in np.ndindex((len(a) - 6) // 5, (a.shape[1] - 6) // 5):
            ranks = stats.rankdata(ratio[5 * i :, 5 * j :][:11, :11]).reshape(11, 11) - 61
            fit = ranks.mean(axis=0) + ranks.mean(axis=1, keepdims=True)
            f = (np.sum(fit**2) / 20) / (np.sum((ranks - fit) ** 2) / 100)
            kept.append(stats.f.sf(f, 20, 100) > 0.01)
        expected *= np.mean(kept) ** power
    assert compare(x, y, measures="wnpssim", wavelet=wavelet)["wnpssim"] == pytest.approx(expected)


def test_wnpssim_sees_through_noise_as_in_the_paper():
    # Its noisy images score from 0.71 to 0.96, and unrelated ones under 0.4.
    clean = data.camera()
    assert 0.71 < compare(clean, noisy(clean, 25), measures="wnpssim")["wnpssim"] < 0.96
    assert compare(clean, data.moon(), measures="wnpssim")["wnpssim"] < 0.4


def test_psbr_follows_the_three_rules():
    reference = np.full((1, 6), 100, np.uint8)
    test = np.array([[103, 97, 110, 90, 105, 100]], np.uint8)
    filtered = np.array([[108, 92, 104, 96, 95, 109]], np.uint8)
    measured = compare(reference, test, measures="psnr", filtered_reference=filtered)
    assert measured["psbr"] == pytest.approx(10 * np.log10(255**2 / ((9 + 9 + 16 + 16) / 6)))
    assert measured["psnr"] == pytest.approx(measured["psbr"] - measured["d"])


@pytest.mark.parametrize("kernel", [np.ones((3, 3)), np.ones((7, 7)), np.tri(5)])
def test_psbr_is_the_true_psbr_for_fir_filters(kernel):
    clean, seen = colour()[:96] * 1.0, noisy(colour()[:96], 29.3) * 1.0
    kernel = kernel / kernel.sum()
    test, filtered = (ndimage.convolve(image, kernel[..., None]) for image in (seen, clean))
    measured = compare(clean, test, measures="psbr", filtered_reference=filtered)
    assert measured["psbr"] == pytest.approx(true_psbr_fir(clean, seen, kernel))


def test_the_true_psbr_of_a_median_is_its_psnr_when_there_is_no_noise():
    expected = metrics.peak_signal_noise_ratio(grey(), ndimage.median_filter(grey(), 5))
    assert true_psbr_median(grey(), grey(), 5) == pytest.approx(expected)


def test_the_true_psbr_of_a_median_follows_the_pixel_that_it_took():
    clean = grey()[100:124, 100:124] * 1.0
    seen = with_impulses(grey(), 0.1)[100:124, 100:124]
    seen = seen + np.random.default_rng(0).normal(0, 20, seen.shape)
    taken = ndimage.median_filter(seen, 3)
    source = clean.ravel()[[np.flatnonzero(seen == value)[0] for value in taken.ravel()]]
    detail, error = source - clean.ravel(), (taken - clean).ravel()
    lost = np.median([detail, error, 0 * error], axis=0)
    expected = 10 * np.log10(255**2 / np.mean(lost**2))
    assert true_psbr_median(clean, seen, 3) == pytest.approx(expected)
