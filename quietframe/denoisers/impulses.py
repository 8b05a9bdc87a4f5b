"""Finding impulse noise: lone pixels stuck at black or white."""

import cv2
import numpy as np

from ..arrays import Floats

_NEIGHBOURS = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], np.uint8)


def impulse_share(levels: Floats) -> float:
    """The share of an H×W×C patch's values that are impulses, judged against its own noise."""
    levels = np.ascontiguousarray(levels)
    low, high = levels <= 3, levels >= 252
    if not (low.any() or high.any()):
        return 0.0
    jump = np.abs(levels - cv2.medianBlur(levels, 3).reshape(levels.shape))
    typical = float(np.median(jump[~(low | high)])) if not (low | high).all() else 0.0
    # Strokes of text and highlights have soft or like-valued neighbours. An impulse has few.
    ends = (low | high).astype(np.uint8)
    crowd = cv2.filter2D(ends, -1, _NEIGHBOURS).reshape(levels.shape)
    lone = (low | high) & (crowd <= 1 + 8 * ends.mean())
    return float(np.mean(lone & (jump > max(110, 9 * typical))))
