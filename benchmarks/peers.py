"""What users would pick instead."""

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
