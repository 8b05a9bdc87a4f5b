"""Structural similarity (Wang, Bovik, Sheikh and Simoncelli 2004), its parts and its maps."""

from collections.abc import Iterator

import cv2
import numpy as np

from ..arrays import Floats, Pixels
from .bands import Pulse, bands, unwatched, widened
from .levels import Levels
from .names import SSIM_PARTS

SIDE = 11
RIM = SIDE // 2
_WINDOW = cv2.getGaussianKernel(SIDE, 1.5)
_C1, _C2 = (0.01 * 255) ** 2, (0.03 * 255) ** 2


def ssim(reference: Levels, test: Levels, pulse: Pulse = unwatched) -> dict[str, float]:
    """The means of SSIM and its three parts, over the channels and the windows that fit.

    Along a side shorter than the window, every position counts, with the image mirrored.
    """
    height, width = reference.values.shape[:2]
    top, left = (RIM if side >= SIDE else 0 for side in (height, width))
    totals = np.zeros(len(SSIM_PARTS))
    for rows, maps in _band_maps(reference, test, pulse):
        inside = slice(max(top - rows.start, 0), max(height - top - rows.start, 0))
        totals += maps[:, inside, left : width - left].sum(axis=(1, 2))
    means = totals / ((height - 2 * top) * (width - 2 * left))
    return dict(zip(SSIM_PARTS, means.clip(-1, 1).tolist(), strict=True))


def ssim_maps(reference: Levels, test: Levels) -> dict[str, Floats]:
    """SSIM and its three parts at each pixel, as H×W maps."""
    whole = np.empty((len(SSIM_PARTS), *reference.values.shape[:2]), np.float32)
    for rows, maps in _band_maps(reference, test, unwatched):
        whole[:, rows] = maps
    return dict(zip(SSIM_PARTS, whole, strict=True))


def pooled(x: Pixels, y: Pixels, weights: Pixels | None, last: bool, pulse: Pulse) -> float:
    """One scale's mean contrast × structure, with luminance too on the ``last`` scale."""
    total = weight = 0.0
    for rows in bands((len(x) - 2 * RIM, x.shape[1]), pulse):
        outer = slice(rows.start, rows.stop + 2 * RIM)
        luminance, joint, _ = _terms(x[outer].astype(np.float64), y[outer].astype(np.float64))
        local = (luminance * joint if last else joint)[RIM:-RIM, RIM:-RIM]
        share = np.ones_like(local) if weights is None else weights[rows].astype(np.float64)
        total, weight = total + float((local * share).sum()), weight + float(share.sum())
    return total / weight


def _band_maps(reference: Levels, test: Levels, pulse: Pulse) -> Iterator[tuple[slice, Pixels]]:
    height, width, channels = reference.values.shape
    for rows in bands((height, width), pulse):
        outer, inner = widened(rows, RIM)
        x, y = reference.rows(outer), test.rows(outer)
        maps = np.zeros((len(SSIM_PARTS), rows.stop - rows.start, width))
        for channel in range(channels):
            luminance, joint, contrast = _terms(x[..., channel], y[..., channel])
            parts = luminance * joint, luminance, contrast, joint / contrast
            for total, part in zip(maps, parts, strict=True):
                total += part[inner]
        yield rows, maps / channels


def _terms(x: Pixels, y: Pixels) -> tuple[Pixels, Pixels, Pixels]:
    """Luminance, contrast × structure, and contrast."""
    # A large offset would cost the variances their precision.
    offset = x[len(x) // 2, x.shape[1] // 2]
    x, y = x - offset, y - offset
    mean_x, mean_y = _mean(x), _mean(y)
    var_x, var_y = (_mean(x * x) - mean_x**2).clip(0), (_mean(y * y) - mean_y**2).clip(0)
    covariance = _mean(x * y) - mean_x * mean_y
    mean_x, mean_y, spread = mean_x + offset, mean_y + offset, var_x + var_y + _C2
    return (
        (2 * mean_x * mean_y + _C1) / (mean_x**2 + mean_y**2 + _C1),
        (2 * covariance + _C2) / spread,
        (2 * np.sqrt(var_x * var_y) + _C2) / spread,
    )


def _mean(image: Pixels) -> Pixels:
    return cv2.sepFilter2D(image, -1, _WINDOW, _WINDOW, borderType=cv2.BORDER_REFLECT)
