"""Measures of the plain difference between two images."""

import math

import numpy as np

from ..arrays import Pixels


def mse(reference: Pixels, test: Pixels) -> float:
    """The mean squared error."""
    return float(np.mean(np.square(np.subtract(reference, test, dtype=np.float64))))


def psnr(reference: Pixels, test: Pixels, peak: float = 255) -> float:
    """The peak signal-to-noise ratio in dB: infinite for identical images."""
    error = mse(reference, test)
    return 10 * math.log10(peak**2 / error) if error else math.inf
