"""Where an aligned frame shows what the reference does, up to noise.

The noise is measured from the frames' own differences, at three scales and by brightness, so it
may be of any shape.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from ..arrays import Floats, Pixels
from ..imaging.blur import blurred

# In cells of 2×2 pixels: the blur of a difference, and the window over which its power is taken.
_SCALES = ((0.0, 1.5), (1.0, 2.5), (3.0, 3.0))
# As multiples of the noise's usual power: agreement ends between the two.
_LIMITS = np.array([[2.2, 3.5], [3.5, 6], [9, 16], [3.5, 6], [9, 16]], np.float32)[..., None, None]
# In pixels: the error at an edge that alignment and interpolation are allowed.
_SLACK = 0.2
_BRIGHTNESS_BANDS = 10
LEAST_SAMPLES = 200
"""Fewer give no usual power."""
SILENT = 1e-3
"""No more power than this is left where light is clipped."""


@dataclass(frozen=True)
class Difference:
    """A frame against the reference."""

    power: Floats
    """At each scale of luma, and the coarser ones of chroma, for each cell."""
    inside: Pixels
    """The cells that the frame covers."""

    @cached_property
    def usual(self) -> Floats:
        """Each scale's power in a typical cell."""
        step = self.inside.size // 20_000 | 1
        power = self.power[:, self.inside][:, ::step]
        return np.median(power, axis=1) if power.size else np.full(len(power), np.inf, np.float32)

    def is_foreign(self, contrast: float) -> bool:
        """Noise fades at a coarse scale, and the difference of two scenes does not."""
        return not self.usual[2] < 0.1 * (contrast + self.usual[0]) + 1


def difference(change: Floats, inside: Pixels) -> Difference:
    """From C×H×W planes of a frame less the reference, and the pixels that the frame covers."""
    return Difference(_powers(change * inside), cells(inside.astype(np.float32)) > 0.99)


def cells(plane: Pixels) -> Floats:
    size = [(side + 1) // 2 for side in plane.shape[::-1]]
    return np.asarray(cv2.resize(plane, size, interpolation=cv2.INTER_AREA), np.float32)


def contrast_of(reference: Floats) -> float:
    """The variance of the reference's luma at the coarsest scale."""
    return float(blurred(cells(reference[0]), _SCALES[-1][0]).var())


def calm_power(reference: Floats) -> Floats:
    """At each scale, the power of the reference's calmer parts. Its noise has no more."""
    detail = [
        _powers(np.stack([plane - blurred(plane, 2 * blur + 2) for plane in reference]))
        for blur, _ in _SCALES
    ]
    scales = [0, 1, 2, 1, 2][: len(detail[0])]
    maps = [detail[scale][row] for row, scale in enumerate(scales)]
    return np.array([_quantile(each[detail[0][0] > SILENT], 0.2) for each in maps], np.float32)


def allowance(noise: Floats, slopes: Floats) -> Floats:
    """The power by which views of one thing differ, from that of their noise and their slopes."""
    # Clipped light differs by a level or so after any codec.
    return np.asarray(noise + _SLACK**2 * slopes + 0.1, np.float32)


class Judge:
    """Knows how much two frames of this scene differ by noise alone."""

    def __init__(self, reference: Floats, differences: Sequence[Difference], calm: Floats) -> None:
        level = blurred(cells(reference[0]), 2)
        darkest, brightest = np.percentile(level, [0.5, 99.5])
        edges = np.linspace(darkest, brightest, _BRIGHTNESS_BANDS + 1)
        bands = np.digitize(level, edges[1:-1])
        # Frames that have nothing in common with the reference must not set the standard.
        overall = np.minimum(_usual(differences, np.ones_like(level, bool)), 16 * calm)
        found = np.tile(overall, (_BRIGHTNESS_BANDS, 1))
        for band in range(_BRIGHTNESS_BANDS):
            if np.count_nonzero(bands == band) >= LEAST_SAMPLES:
                found[band] = _usual(differences, bands == band).clip(overall / 2, 3 * overall)
        middles = (edges[:-1] + edges[1:]) / 2
        noise = np.array([np.interp(level, middles, row) for row in found.T], np.float32)
        slopes = [np.gradient(reference, axis=axis) for axis in (1, 2) if reference.shape[axis] > 1]
        self.noise: Floats = noise[0] / 2 + SILENT
        """For each cell, the variance of one frame's luma."""
        self._allowed = allowance(noise, np.sum([_powers(slope) for slope in slopes], axis=0))

    def agreement(self, other: Difference) -> Floats:
        """For each cell, from 0 where the frame shows something else to 1."""
        low, high = _LIMITS[: len(other.power)].swapaxes(0, 1)
        agrees = ((high - other.power / self._allowed) / (high - low)).min(axis=0).clip(0, 1)
        return blurred(cv2.erode(agrees, np.ones((3, 3), np.uint8)), 0.7)


def _usual(differences: Sequence[Difference], where: Pixels) -> Floats:
    """At each scale, the power in a typical cell of a typical frame. Clipped cells say nothing."""
    step = int(np.sqrt(where.size / 20_000)) + 1
    sparse = np.s_[..., ::step, ::step]
    found = []
    for each in differences:
        power = each.power[sparse]
        counted = (where & each.inside)[sparse] & (power[0] > SILENT)
        if counted.any():
            found.append(np.median(power[:, counted], axis=1))
    if not found:
        return np.zeros(len(differences[0].power), np.float32)
    return np.asarray(np.quantile(found, 0.5, axis=0, method="lower"), np.float32)


def _powers(change: Floats) -> Floats:
    small = [cells(plane) for plane in change]
    powers = [blurred(cells(np.square(change[0])), _SCALES[0][1])]
    for group in filter(None, (small[:1], small[1:])):
        for blur, window in _SCALES[1:]:
            power = np.sum([np.square(blurred(plane, blur)) for plane in group], axis=0)
            powers.append(blurred(power, window))
    return np.stack(powers)


def _quantile(values: Floats, share: float) -> float:
    return float(np.quantile(values, share)) if values.size else 0.0
