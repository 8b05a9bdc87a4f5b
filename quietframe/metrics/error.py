"""Measures of the plain difference between two images."""

import math

import numpy as np

from ..arrays import Pixels
from .bands import Pulse, bands, unwatched
from .levels import Levels


def mse(reference: Pixels, test: Pixels) -> float:
    """The mean squared error."""
    return float(np.mean(np.square(np.subtract(reference, test, dtype=np.float64))))


def psnr(reference: Pixels, test: Pixels, peak: float = 255) -> float:
    """The peak signal-to-noise ratio in dB: infinite for identical images."""
    error = mse(reference, test)
    return 10 * math.log10(peak**2 / error) if error else math.inf


def energies(reference: Levels, test: Levels, pulse: Pulse = unwatched) -> tuple[float, float]:
    """The mean squares of the reference and of the error, on the 0–255 scale."""
    signal = error = 0.0
    for rows in bands(reference.values.shape, pulse):
        x = reference.rows(rows)
        signal += float(np.square(x).sum())
        error += float(np.square(difference(test.rows(rows), x)).sum())
    return signal / reference.values.size, error / reference.values.size


def difference(levels: Pixels, reference: Pixels) -> Pixels:
    """Without the rounding error of rescaling, so that equal images of two depths stay equal."""
    error: Pixels = levels - reference
    error[np.abs(error) < 1e-15 * np.abs(reference)] = 0
    return error


def decibels(power: float, noise: float) -> float | None:
    """A ratio in dB, or ``None`` where it has no finite value."""
    return 10 * (math.log10(power) - math.log10(noise)) if power > 0 and noise > 0 else None
