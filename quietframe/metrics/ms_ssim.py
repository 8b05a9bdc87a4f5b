"""Multi-scale SSIM (Wang, Simoncelli and Bovik 2003)."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Pixels
from .bands import Pulse, at_least, unwatched
from .ssim import SIDE, pooled

_WEIGHTS = (0.0448, 0.2856, 0.3001, 0.2363, 0.1333)


def ms_ssim(reference: Pixels, test: Pixels, pulse: Pulse = unwatched) -> float:
    """For two H×W images on 0–255. Under 161 pixels a side, only the scales that fit count."""
    x, y = at_least(reference, SIDE), at_least(test, SIDE)
    scores = []
    for _ in range(scale_count(x) - 1):
        scores.append(pooled(x, y, None, False, pulse))
        x, y = _halved(x), _halved(y)
    return combined([*scores, pooled(x, y, None, True, pulse)])


def scale_count(image: Pixels) -> int:
    """How many of the five scales hold a whole window."""
    return sum(min(image.shape) > (SIDE - 1) * 2**scale for scale in range(len(_WEIGHTS)))


def combined(scores: Sequence[float]) -> float:
    """The weighted geometric mean. A negative scale has no real power, and counts as 0."""
    weights = np.array(_WEIGHTS[: len(scores)])
    return float(np.prod(np.clip(scores, 0, 1) ** (weights / weights.sum())))


def _halved(image: Pixels) -> Pixels:
    even = np.pad(image, [(0, side % 2) for side in image.shape], "edge")
    return np.asarray((even[::2, ::2] + even[::2, 1::2] + even[1::2, ::2] + even[1::2, 1::2]) / 4)
