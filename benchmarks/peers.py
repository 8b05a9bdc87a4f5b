"""What users would pick instead."""

from collections.abc import Callable
from functools import cache

import cv2
import numpy as np
from skimage.restoration import calibrate_denoiser, denoise_tv_chambolle

from quietframe.arrays import Pixels
from quietframe.search.grid import PAPER_GRID


def non_local_means(noisy: Pixels) -> Pixels:
    """OpenCV's, with its defaults."""
    if noisy.ndim == 2:
        return cv2.fastNlMeansDenoising(noisy)
    return cv2.fastNlMeansDenoisingColored(noisy[..., ::-1].copy())[..., ::-1]


def calibrated(noisy: Pixels) -> Pixels:
    """Chambolle's total variation, at the weight that scikit-image's self-calibration picks."""
    image, axis = noisy / np.float32(255), -1 if noisy.ndim == 3 else None
    grid = {"weight": [lam / 255 for lam in PAPER_GRID], "channel_axis": [axis]}
    _, (tried, losses) = calibrate_denoiser(image, denoise_tv_chambolle, grid, extra_output=True)
    denoised = denoise_tv_chambolle(image, **tried[int(np.argmin(losses))])
    return np.asarray(np.rint(255 * denoised).clip(0, 255), np.uint8)


def tuned_non_local_means(noisy: Pixels, psnr: Callable[[Pixels], float]) -> float:
    """The PSNR of OpenCV's for RGB, with its luma and colour strengths at their best."""
    bgr = noisy[..., ::-1].copy()

    @cache
    def at(luma: float, colour: float) -> float:
        return psnr(cv2.fastNlMeansDenoisingColored(bgr, None, luma, colour)[..., ::-1])

    luma = _climb(lambda h: at(h, 2 * h), 8)
    return at(luma, _climb(lambda h: at(luma, h), 2 * luma))


def tuned_chambolle(noisy: Pixels, psnr: Callable[[Pixels], float]) -> float:
    """The PSNR of scikit-image's total variation for RGB, at its best weight."""

    @cache
    def at(lam: float) -> float:
        smooth = denoise_tv_chambolle(noisy / np.float32(255), lam / 255, channel_axis=-1)
        return psnr(np.rint(255 * smooth).clip(0, 255))

    return at(_climb(at, 32))


def _climb(height: Callable[[float], float], start: float) -> float:
    """The peak, to within a factor of 2^¼."""
    octave = 0.0
    for stride in (1, 0.5):
        while (
            best := max(
                octave,
                octave - stride,
                octave + stride,
                key=lambda o: round(height(start * 2**o), 2),
            )
        ) != octave:
            octave = best
    return float(start * 2**octave)
