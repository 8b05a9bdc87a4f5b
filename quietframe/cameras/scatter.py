"""Where the merged frames differ among themselves by more than noise.

A dim clock's digit can change too little for any one frame to be told from the reference, and
the mean then shows a number that no frame does. Over all the frames, the change stands out.
"""

import cv2
import numpy as np

from ..arrays import Floats
from ..imaging.blur import blurred
from .agreement import LEAST_SAMPLES, SILENT, allowance

# In pixels: the width of a small stroke, and the window over which its power is taken.
_STROKE, _WINDOW = 0.8, 2.5
# Trust begins to fall at this multiple of the usual scatter, or so many of the logarithm's own
# deviations above it, as blotchy noise and few frames need. It ends at the last times that.
_LEAST, _DEVIATIONS, _ENDS = 1.8, 4.5, 1.3


class Scatter:
    """Weighted sums over the frames, of their luma less the reference's, and of its square."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._sum, self._squares = np.zeros((2, *shape), np.float32)

    def add(self, change: Floats, weight: Floats) -> None:
        strokes = blurred(change, _STROKE)
        self._sum += weight * strokes
        self._squares += weight * np.square(strokes)

    def trust(self, mean: Floats, weights: Floats, noise: Floats) -> Floats:
        """For each pixel, from 0 where only the reference will do to 1.

        ``noise`` is the variance of one frame's luma.
        """
        variance = (self._squares - np.square(self._sum) / weights) / weights
        power = blurred(variance, _WINDOW)
        ratios = (power / noise)[(weights > 0.8 * weights.max()) & (power > SILENT)]
        if ratios.size < LEAST_SAMPLES:
            return np.ones_like(mean)
        low, usual = np.percentile(ratios[:: ratios.size // 20_000 | 1], [16, 50])
        slopes = (cv2.Sobel(blurred(mean, _STROKE), -1, *by) / 8 for by in ((1, 0), (0, 1)))
        edges = blurred(np.square(list(slopes)).sum(axis=0), _WINDOW)
        limit = max(_LEAST, (usual / low) ** _DEVIATIONS) * allowance(usual * noise, edges)
        # Capped, so that the background that slides past a thing does not reach into it.
        power = blurred(np.minimum(variance, 3 * limit), _WINDOW)
        trusted = ((_ENDS - power / limit) / (_ENDS - 1)).clip(0, 1).astype(np.float32)
        return blurred(cv2.erode(trusted, np.ones((5, 5), np.uint8)), 1)
