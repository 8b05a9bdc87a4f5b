"""Information-content-weighted SSIM (Wang and Li 2011)."""

from collections.abc import Iterator

import cv2
import numpy as np

from ..arrays import Pixels
from .bands import Pulse, at_least, bands, unwatched
from .ms_ssim import combined, scale_count
from .ssim import RIM, SIDE, pooled

_NEURAL_NOISE = 0.4
_FLAT = 1e-10


def iw_ssim(reference: Pixels, test: Pixels, pulse: Pulse = unwatched) -> float:
    """For two H×W images on 0–255. Under 161 pixels a side, only the scales that fit count."""
    xs, ys = (_laplacian(at_least(image, SIDE)) for image in (reference, test))
    scores = []
    for scale, (x, y) in enumerate(zip(xs[:-1], ys, strict=False)):
        parent = _enlarged(xs[scale + 1], x.shape) if scale < len(xs) - 2 else None
        weights = _information(x, y, parent, pulse)[RIM - 1 : 1 - RIM, RIM - 1 : 1 - RIM]
        scores.append(pooled(x, y, weights if weights.any() else None, False, pulse))
    return combined([*scores, pooled(xs[-1], ys[-1], None, True, pulse)])


def _laplacian(image: Pixels) -> list[Pixels]:
    """Simoncelli's pyramid, whose filter doubles the values at each scale."""
    pyramid: list[Pixels] = []
    for _ in range(scale_count(image) - 1):
        low = cv2.pyrDown(image)
        pyramid.append(image - cv2.pyrUp(low, dstsize=image.shape[::-1]))
        image = 2 * low
    return [*pyramid, image]


def _enlarged(parent: Pixels, shape: tuple[int, ...]) -> Pixels:
    """The coarser band at the positions where the authors' code samples it."""
    down, across = (side / (4 * side - 3) for side in parent.shape)
    to_parent = np.array([[2 * across, 0, -(across + 1) / 2], [0, 2 * down, -(down + 1) / 2]])
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(parent, to_parent, shape[::-1], None, flags, cv2.BORDER_REPLICATE)


def _information(x: Pixels, y: Pixels, parent: Pixels | None, pulse: Pulse) -> Pixels:
    """Each 3×3 neighbourhood's weight, with the reference as a Gaussian scale mixture."""
    weights = np.empty((len(x) - 2, x.shape[1] - 2), np.float32)
    moments = sum(v @ v.T for _, v in _neighbourhoods(x, parent, pulse)) / weights.size
    variances, axes = np.linalg.eigh(moments)
    used = variances > _FLAT * max(variances[-1], 1)
    whiten = (axes[:, used] / np.sqrt(variances[used])).T
    for rows, vectors in _neighbourhoods(x, parent, pulse):
        multiplier = np.square(whiten @ vectors).mean(axis=0) if used.any() else 0
        outer = slice(rows.start, rows.stop + 2)
        gain, noise = _distortion(x[outer].astype(np.float64), y[outer].astype(np.float64))
        slope = (noise + (1 + gain**2) * _NEURAL_NOISE) * multiplier / _NEURAL_NOISE**2
        base = 1 + noise / _NEURAL_NOISE
        bits = sum(np.log2(base + slope * variance) for variance in variances.clip(0))
        weights[rows] = np.reshape(bits, (-1, weights.shape[1]))
    return weights


def _neighbourhoods(
    x: Pixels, parent: Pixels | None, pulse: Pulse
) -> Iterator[tuple[slice, Pixels]]:
    width = x.shape[1] - 2
    for rows in bands((len(x) - 2, width), pulse):
        views = [x[i:][rows, j : j + width] for i in range(3) for j in range(3)]
        if parent is not None:
            views.append(parent[1:][rows, 1:-1])
        yield rows, np.array(views, np.float64).reshape(len(views), -1)


def _distortion(x: Pixels, y: Pixels) -> tuple[Pixels, Pixels]:
    """The local gain and the noise's variance in y = gain·x + noise."""

    def mean(image: Pixels) -> Pixels:
        return cv2.blur(image, (3, 3))[1:-1, 1:-1].ravel()

    mean_x, mean_y = mean(x), mean(y)
    signal, covariance = mean(x * x) - mean_x**2, mean(x * y) - mean_x * mean_y
    gain = np.divide(covariance, signal, out=np.zeros_like(signal), where=signal > _FLAT)
    return gain, (mean(y * y) - mean_y**2 - gain * covariance).clip(0)
