"""What interpolation loses of a sharp edge, measured from the frames themselves.

Detail near the pixel pitch depends on where it falls between pixels. So a resampled frame is
the band-limited scene plus a wave in its sub-pixel phase, and a mean over phases is softer than
the reference. A regression on that phase gives the mean's value at the reference's own phase.
"""

import cv2
import numpy as np

from ..arrays import Floats, Pixels
from ..imaging.blur import blurred

_LOW = np.array([1, 2, 1], np.float32) / 4
_ONE = np.array([0, 1, 0], np.float32)
_LOWER = np.convolve(_LOW, _LOW)
# Across an edge, the two finest bands. Along it, what runs on and what does not.
_ACROSS = (np.convolve(_ONE - _LOW, _ONE - _LOW), 2 * np.convolve(_ONE - _LOW, _LOW))
_ALONG = (_LOWER, np.pad(_ONE, 1) - _LOWER)
# In pixels: how near an edge its wave lies, and over how far the two keep one proportion.
_EDGE, _NEIGHBOURHOOD = 1.0, 6.0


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

    def correction(self, mean: Floats, reference: Floats, weights: Floats, noise: Floats) -> Floats:
        """What to add to the mean's luma, given the variance of one frame's noise."""
        total, change = np.zeros_like(mean), mean - reference
        for axis, terms in enumerate(self._sums if self._any else ()):
            edges = [_Edges(mean, along, axis) for along in _ALONG]
            for first, second, product in terms:
                spread = (second - first**2 / weights).clip(0) + 1e-3
                slope = (product - first * change) / np.sqrt(spread)
                wave = sum(each.significant(slope, noise) for each in edges)
                total -= first / weights / np.sqrt(spread) * wave
        return total


class _Edges:
    """The mean's edges of one kind. It has little noise, so it shows best where a wave can be."""

    def __init__(self, mean: Floats, along: Pixels, axis: int) -> None:
        self._along, self._axis = along, axis
        finest, next_finest = (self._band(mean, across) for across in _ACROSS)
        self._power = blurred(finest**2 + next_finest**2 / 4, _EDGE)
        self._norm = blurred(self._power**2, _NEIGHBOURHOOD) + 1e-6

    def significant(self, values: Floats, noise: Floats) -> Floats:
        """A Wiener filter in each band, whose signal is fitted as a share of the edges' power."""
        kept = np.zeros_like(values)
        for across in _ACROSS:
            band = self._band(values, across)
            expected = float((across @ across) * (self._along @ self._along)) * noise
            share = blurred((band**2 - expected) * self._power, _NEIGHBOURHOOD) / self._norm
            signal = share.clip(0) * self._power
            kept += band * signal / (signal + expected)
        return kept

    def _band(self, plane: Floats, across: Pixels) -> Floats:
        kernels = (self._along, across) if self._axis else (across, self._along)
        return np.asarray(cv2.sepFilter2D(plane, -1, *kernels), np.float32)
