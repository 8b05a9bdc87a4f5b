"""Chroma finer than 4:2:0, unseen by the networks: averaged, and kept where it stands out."""

import cv2
import numpy as np

from ...arrays import Floats, Window
from .planes import MULTIPLE, Noise, Picture

# White noise has three times the power in fine chroma that it has at half size. This allows for
# the parts of a frame that are noisier than the rest.
_MOST_POWER = 7
_CAUTION = 1.35


def average(frame: Floats, past: Floats, weight: Floats) -> Floats:
    """2×H×W chroma, mixed by each quad's weight."""
    mixed = frame - past
    mixed.reshape(2, len(weight), 2, -1)[:] *= weight.repeat(2, axis=1)[:, None]
    mixed += past
    return mixed


def restore(
    frame: Floats, mean: Floats, variance: Floats, noise: Noise, window: Window, cleaned: Picture
) -> None:
    """Write a window of full-size chroma: the cleaned half-size one, and the mean's detail.

    Detail that has not faded in the averaging, as noise would have, is picture (a Wiener filter).
    """
    assert cleaned.colour is not None
    rows, columns = (slice(max(s.start - MULTIPLE, 0), s.stop + MULTIPLE) for s in window)
    halves = [slice(span.start // 2, span.stop // 2) for span in (rows, columns)]
    inner = [
        slice(own.start - outer.start, own.stop - outer.start)
        for own, outer in zip(window, (rows, columns), strict=True)
    ]
    details = [[_detail(plane[rows, columns]) for plane in both] for both in (frame, mean)]
    single, averaged = (cv2.blur(_halved(u * u + v * v), (3, 3)) / 2 for u, v in details)
    left = np.minimum(single, _MOST_POWER * noise.chroma**2) * variance[*halves]
    kept = _doubled((1 - _CAUTION * left / (averaged + 1e-6)).clip(0))
    for whole, half, detail in zip(cleaned.colour, cleaned.yuv.chroma, details[1], strict=True):
        whole[window] = (_doubled(half[*halves]) + kept * detail)[*inner]


def _detail(plane: Floats) -> Floats:
    return plane - _doubled(_halved(plane))


def _halved(plane: Floats) -> Floats:
    return np.asarray(cv2.resize(plane, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA), "f4")


def _doubled(plane: Floats) -> Floats:
    return np.asarray(cv2.resize(plane, None, fx=2, fy=2), np.float32)
