"""Two quick measures of a frame, which noise and passers-by hardly move."""

import math

import cv2
import numpy as np

from ..arrays import Floats, Pixels
from ..imaging.blur import blurred

_SIDE, _ROWS, _COLUMNS = 80, 6, 8
_FINE, _COARSE = 1, 4


def contrast(pixels: Pixels) -> float:
    """In stops, between 16×16 regions. Their medians ignore a clock in the corner."""
    rows, columns = (np.linspace(0, side - 1, 128).astype(int) for side in pixels.shape[:2])
    regions = np.median(_grey(pixels[np.ix_(rows, columns)]).reshape(16, 8, 16, 8), axis=(1, 3))
    dark, bright = np.percentile(regions, [5, 95])
    # Between whole numbers, less than one level is no difference at all.
    return math.log2(max(bright - dark, 1e-30 if pixels.dtype.kind == "f" else 1))


def sharpness(pixels: Pixels) -> float | None:
    """In stops: how much steeper edges are at a fine scale than at a coarse one.

    The perceptual score cannot stand in for this. A sensor adds its grain after the lens has
    blurred the scene, and the score takes that grain for detail.
    """
    height, width = pixels.shape[:2]
    if min(height, width) < _SIDE:
        return None
    patches = [
        _grey(pixels[top : top + _SIDE, left : left + _SIDE])
        for top in np.linspace(0, height - _SIDE, _ROWS).astype(int)
        for left in np.linspace(0, width - _SIDE, _COLUMNS).astype(int)
    ]
    typical, fine = np.percentile([_slopes(p, _FINE) for p in patches], [50, 99], axis=1)
    coarse = np.percentile([_slopes(p, _COARSE) for p in patches], 99, axis=1)
    # The plainest patches show the noise's own slope. Only edges well above it tell of focus.
    edged = (coarse > 1.5 * np.percentile(typical, 10)) & (fine > 0)
    return float(np.median(np.log2(fine[edged] / coarse[edged]))) if edged.sum() >= 3 else None


def _grey(pixels: Pixels) -> Floats:
    values = np.atleast_3d(pixels)
    colours = values[..., : 3 if values.shape[2] >= 3 else 1].astype(np.float64)
    return np.asarray(np.nan_to_num(colours).clip(-1e15, 1e15).mean(axis=2), np.float32)


def _slopes(patch: Floats, sigma: float) -> Floats:
    smooth = blurred(patch, sigma)
    slopes = cv2.magnitude(cv2.Sobel(smooth, -1, 1, 0), cv2.Sobel(smooth, -1, 0, 1))
    return np.asarray(slopes[6:-6:2, 6:-6:2], np.float32).ravel()
