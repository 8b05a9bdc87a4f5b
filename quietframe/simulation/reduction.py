"""A camera's own noise reduction. Each takes a plane on 0–255 and the size of what it removes."""

from collections.abc import Callable

import cv2
import numpy as np

from ..arrays import Floats, Pixels
from ..imaging.blur import blurred


def _coring(plane: Floats, size: float, levels: int) -> Floats:
    """Drops faint detail at each scale and passes strong detail, which leaves heavy tails."""
    smooth = blurred(plane, 1.0 + 0.8 * (2 - levels))
    detail = plane - smooth
    kept = detail * detail**2 / (detail**2 + np.float32(size**2 + 1e-6))
    coarse = _coring(smooth, size / 3, levels - 1) if levels > 1 else smooth
    return np.asarray(kept + coarse, np.float32)


def _adaptive(plane: Floats, size: float) -> Floats:
    """Smooths where the local variance is no more than the noise's (Lee 1980)."""
    mean = cv2.blur(plane, (5, 5))
    variance = cv2.blur(np.square(plane - mean), (5, 5))
    return np.asarray(mean + (plane - mean) * variance / (variance + size**2 + 1e-6), np.float32)


def _directional(plane: Floats, size: float) -> Pixels:
    """Smooths along whichever of the rows and columns is calmer, which draws short streaks."""
    along = [cv2.blur(plane, shape) for shape in ((5, 1), (1, 5))]
    across, down = (cv2.blur(np.abs(plane - smooth), (3, 3)) for smooth in along)
    return np.asarray(plane + (np.where(across < down, *along) - plane).clip(-2 * size, 2 * size))


def _non_local(plane: Floats, size: float) -> Pixels:
    coded = np.rint(plane).clip(0, 255).astype(np.uint8)
    return cv2.fastNlMeansDenoising(coded, None, 0.8 * size + 0.1, 3, 7).astype(np.float32)


def _opened(plane: Floats, size: float) -> Pixels:
    cross = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))
    low, high = (cv2.morphologyEx(plane, way, cross) for way in (cv2.MORPH_OPEN, cv2.MORPH_CLOSE))
    return np.asarray(plane + ((low + high) / 2 - plane).clip(-2 * size, 2 * size))


REDUCTIONS: dict[str, Callable[[Floats, float], Pixels]] = {
    "none": lambda plane, size: plane,
    "median": lambda plane, size: (
        plane + (cv2.medianBlur(plane, 3) - plane).clip(-3 * size, 3 * size)
    ),
    "bilateral": lambda plane, size: cv2.bilateralFilter(plane, 5, 1.5 * size + 0.01, 1.5),
    "coring": lambda plane, size: _coring(plane, size, 2),
    "adaptive": _adaptive,
    "directional": _directional,
    "non-local": _non_local,
    "morphological": _opened,
}
