"""Visual information fidelity (Sheikh and Bovik 2006), in the authors' pixel-domain form, VIFp."""

import cv2
import numpy as np

from ..arrays import Pixels
from ..errors import QuietframeError

_WINDOWS = (17, 9, 5, 3)
# The variance of the noise that the eye itself adds, on the 0–255 scale.
_NEURAL_NOISE = 2.0
# A variance below this is rounding error.
_FLAT = 1e-8
# Rows measured at once, which bounds the memory.
_BAND = 256


def vif(reference: Pixels, test: Pixels, peak: float = 255) -> float:
    """The share of the reference's information that the test keeps, for two H×W luma images.

    This is the multi-scale pixel-domain variant, with a scalar model on four scales; the paper's
    steerable pyramid gives other values. It is 1 for identical images, and can pass 1 where
    contrast is raised. An image under 41 pixels a side is mirrored out to that size. A flat
    reference has no information to keep: the answer is 1 if the test is flat too, and otherwise 0.
    """
    if reference.ndim != 2 or reference.shape != test.shape or reference.size == 0:
        raise QuietframeError(
            "invalid_array",
            f"VIF needs two H×W images of one size, not {reference.shape} and {test.shape}.",
        )
    x, y = _centred(reference, peak), _centred(test, peak)
    flat_test = float(np.ptp(y)) ** 2 < _FLAT
    kept = offered = 0.0
    for size in _WINDOWS:
        if size != _WINDOWS[0]:
            x, y = _mean(x, size)[::2, ::2], _mean(y, size)[::2, ::2]
        for top in range(0, len(x) - size + 1, _BAND):
            rows = slice(top, top + _BAND + size - 1)
            through, direct = _information(x[rows], y[rows], size)
            kept, offered = kept + through, offered + direct
    return kept / offered if offered else float(flat_test)


def _centred(image: Pixels, peak: float) -> Pixels:
    """On 0–255 about its mean, so that an offset costs the variances no precision."""
    levels = np.subtract(image, image.mean(dtype=np.float64), dtype=np.float64)
    levels *= 255 / peak
    short = [(0, max(0, 41 - side)) for side in levels.shape]
    return np.pad(levels, short, "symmetric") if min(levels.shape) < 41 else levels


def _mean(image: Pixels, size: int) -> Pixels:
    """Gaussian means over every window that lies wholly inside the image."""
    window, rim = cv2.getGaussianKernel(size, size / 5), size // 2
    return cv2.sepFilter2D(image, -1, window, window)[rim:-rim, rim:-rim]


def _information(x: Pixels, y: Pixels, size: int) -> tuple[float, float]:
    """What reaches the eye through ``y = gain·x + noise``, and what would reach it from ``x``."""
    mean_x, mean_y = _mean(x, size), _mean(y, size)
    signal = _mean(x * x, size) - mean_x**2
    signal[signal < _FLAT] = 0
    covariance = _mean(x * y, size) - mean_x * mean_y
    gain = np.divide(covariance, signal, out=np.zeros_like(signal), where=signal > 0).clip(0)
    noise = (_mean(y * y, size) - mean_y**2 - gain * covariance).clip(0)
    through = np.log1p(gain**2 * signal / (noise + _NEURAL_NOISE))
    return float(through.sum()), float(np.log1p(signal / _NEURAL_NOISE).sum())
