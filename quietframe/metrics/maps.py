"""Where two images differ, as pictures."""

from collections.abc import Iterator

import cv2
import numpy as np

from ..arrays import Pixels
from .bands import bands
from .levels import Levels
from .ssim import ssim_maps

# The error, in levels of 255, that is shown as black.
_WORST_ERROR = 64


def map_pictures(reference: Levels, test: Levels) -> Iterator[tuple[str, Pixels]]:
    """8-bit grey maps of SSIM, its parts and the error. White is alike, on one fixed scale."""
    for name, values in ssim_maps(reference, test).items():
        yield name, _grey(values)
    picture = np.empty(reference.values.shape[:2], np.uint8)
    for rows in bands(picture.shape):
        error = np.sqrt(np.square(test.rows(rows) - reference.rows(rows)).mean(axis=2))
        picture[rows] = _grey(1 - error / _WORST_ERROR)
    yield "error", picture


def as_png(picture: Pixels) -> bytes:
    """An 8-bit grey or RGB picture as a file."""
    return cv2.imencode(".png", np.atleast_3d(picture)[..., ::-1])[1].tobytes()


def _grey(values: Pixels) -> Pixels:
    return np.asarray(np.rint(255 * values.clip(0, 1)), np.uint8)
