"""Finding impulses in H×W×C levels: values stuck at black or white, and lone hot pixels."""

import cv2
import numpy as np

from ..arrays import Floats, Pixels

_NEIGHBOURS = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], np.uint8)


def survey(levels: Floats) -> tuple[float, float]:
    """A patch's share of sure impulses, and the σ of what else varies from pixel to pixel."""
    ends = at_ends(levels)
    jump = np.abs(levels - cv2.medianBlur(levels, 3).reshape(levels.shape))
    sigma = 0.0 if ends.all() else 1.6 * float(np.median(jump[~ends]))
    # Strokes of text and highlights have like-valued neighbours. An impulse has few.
    crowd = cv2.filter2D(ends.astype(np.uint8), -1, _NEIGHBOURS).reshape(levels.shape)
    lone = ends & (crowd <= 1 + 8 * ends.mean())
    return float(np.mean(lone & (jump > max(110, min(5.5 * sigma, 120 + 2 * sigma))))), sigma


def at_ends(levels: Floats) -> Pixels:
    """Where salt and pepper can be."""
    return (levels <= 3) | (levels >= 252)


def hot_pixels(levels: Floats, sigma: float) -> Pixels:
    """Values far beyond all eight neighbours. A lens would have spread a real point into them."""
    highest = cv2.dilate(levels, _NEIGHBOURS).reshape(levels.shape)
    lowest = cv2.erode(levels, _NEIGHBOURS).reshape(levels.shape)
    excess = np.maximum(levels - highest, lowest - levels)
    return np.asarray((excess > 50 + 6 * sigma) & (highest - lowest < 0.1 * excess + 5 * sigma))
