"""Where the eye is drawn: the spectral residual of Hou and Zhang (2007)."""

import cv2
import numpy as np

from ..arrays import Floats, Pixels

# At this size noise and blur all but vanish, so they hardly move the weights.
_SIDE = 64
# People glance everywhere: this share of the attention is spread evenly.
_EVEN = 0.25


def saliency_map(levels: Floats) -> Floats:
    """A 64×64 map with a mean of 1, for an H×W×C picture on 0–255."""
    grey = cv2.resize(levels.mean(axis=2), (_SIDE, _SIDE), interpolation=cv2.INTER_AREA)
    # Mirrored, the picture has no seam where the transform wraps it round.
    mirrored = np.pad(grey - grey.mean(), (0, _SIDE), "symmetric")
    spectrum = np.fft.fft2(mirrored.astype(np.float64), norm="ortho")
    # Adding a grey level keeps frequencies that hold only rounding error from being raised.
    amplitude = np.pad(np.log(np.abs(spectrum) + 1), 2, "wrap")
    expected = cv2.blur(amplitude, (5, 5))[2:-2, 2:-2]
    surprise = np.abs(np.fft.ifft2(spectrum / np.exp(expected)))[:_SIDE, :_SIDE] ** 2
    smooth = cv2.GaussianBlur(surprise, (0, 0), 3) + 1e-12
    return np.asarray(_EVEN + (1 - _EVEN) * smooth / smooth.mean(), np.float32)


def summed(saliency: Floats, rows: Pixels, columns: Pixels) -> Floats:
    """The saliency in each cell of a grid, given N×2 starts and ends as shares of each side."""
    by_row = np.einsum("ry,yx->rx", _overlap(rows), saliency)
    return np.asarray(np.einsum("rx,cx->rc", by_row, _overlap(columns)), np.float32)


def _overlap(spans: Pixels) -> Pixels:
    """How much of each of the map's pixels lies in each span."""
    inside: Pixels = (spans[..., None] * _SIDE - np.arange(_SIDE)).clip(0, 1)
    return np.asarray(inside[:, 1] - inside[:, 0])
