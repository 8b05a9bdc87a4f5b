"""What interpolation loses of a sharp edge, measured from the frames themselves.

Detail near the pixel pitch depends on where it falls between pixels. So a resampled frame is
the band-limited scene plus a wave in its sub-pixel phase, and a mean over phases is softer than
the reference. A regression on that phase gives the mean's value at the reference's own phase.
"""

import cv2
import numpy as np

from ..arrays import Floats, Pixels

_LOW = np.array([1, 2, 1], np.float32) / 4
_ONE = np.array([0, 1, 0], np.float32)
_LOWER = np.convolve(_LOW, _LOW)
# Across an edge, the two finest bands. Along it, what runs on and what does not.
_ACROSS = (np.convolve(_ONE - _LOW, _ONE - _LOW), 2 * np.convolve(_ONE - _LOW, _LOW))
_ALONG = (_LOWER, np.pad(_ONE, 1) - _LOWER)
# A band counts only where its power is this many times that of noise.
_DOUBT = 1.5
_WINDOW = 2.0


class Phases:
    """Weighted sums over the frames, for the cosine and sine of the phase across and down."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._sums = np.zeros((2, 2, 3, *shape), np.float32)
        self._any = False

    def add(self, change: Floats, weight: Floats, movement: Pixels) -> None:
        """``change`` is a frame's luma less the reference's, resampled by ``movement``."""
        if np.array_equal(movement, np.eye(2, 3)):
            return
        self._any = True
        height, width = change.shape
        for (by_x, by_y, shift), sums in zip(2 * np.pi * movement, self._sums, strict=True):
            down = np.exp(1j * (by_y * np.arange(height) + shift)).astype(np.complex64)
            wave = np.outer(down, np.exp(1j * by_x * np.arange(width)).astype(np.complex64))
            # Both are 0 at the reference's phase.
            for term, into in zip((wave.real - 1, wave.imag), sums, strict=True):
                weighted = weight * term
                into[0] += weighted
                into[1] += weighted * term
                into[2] += weighted * change

    def correction(self, change: Floats, weights: Floats, noise: Floats) -> Floats:
        """What to add to a mean that is ``change`` from the reference, given one frame's noise."""
        total = np.zeros_like(change)
        for axis, terms in enumerate(self._sums if self._any else ()):
            for first, second, product in terms:
                spread = (second - first**2 / weights).clip(0) + 1e-3
                slope = (product - first * change) / np.sqrt(spread)
                total -= first / weights / np.sqrt(spread) * _significant(slope, noise, axis)
        return total


def _significant(values: Floats, noise: Floats, axis: int) -> Floats:
    """The fine detail that stands out from the noise: a local Wiener filter in each band."""
    kept = np.zeros_like(values)
    for across in _ACROSS:
        for along in _ALONG:
            band = cv2.sepFilter2D(values, -1, *((across, along), (along, across))[axis])
            expected = _DOUBT * float((across @ across) * (along @ along)) * noise
            power = cv2.GaussianBlur(np.square(band), (0, 0), _WINDOW)
            kept += band * (1 - expected / np.maximum(power, expected))
    return kept
