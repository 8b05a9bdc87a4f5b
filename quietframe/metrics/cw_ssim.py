"""Complex-wavelet SSIM (Sampat, Wang, Gupta, Bovik and Markey 2009)."""

import cv2
import numpy as np

from ..arrays import Pixels
from .bands import Pulse, at_least, bands, unwatched

_LEVEL, _ORIENTATIONS, _SIDE = 4, 8, 7
# Only there to make two empty bands alike: far below what one grey level of noise leaves.
_STABILISER = 1e-9


def cw_ssim(reference: Pixels, test: Pixels, pulse: Pulse = unwatched) -> float:
    """For two H×W images on 0–255, on the fourth level of a complex steerable pyramid.

    A small shift turns the phases in a window together, which the index forgives. Under 49 pixels
    a side, the coarsest level that holds a window is used.
    """
    x, y = at_least(reference, _SIDE), at_least(test, _SIDE)
    step = max(2**n for n in range(_LEVEL) if min(x.shape) > (_SIDE - 1) * 2**n)
    down, across = (_frequencies(side, step) for side in x.shape)
    spectra = [_spectrum(image, down, across, pulse) for image in (x, y)]
    v, u = down[:, None] * 2 * step / len(x), across * 2 * step / x.shape[1]
    octaves = np.log2(np.maximum(np.hypot(u, v), 1e-9)) + 1
    ring, angle = np.cos(np.pi / 2 * octaves) * (np.abs(octaves) < 1), np.arctan2(v, u)
    scores = []
    for orientation in np.arange(_ORIENTATIONS) * np.pi / _ORIENTATIONS:
        pulse()
        wedge = ring * np.cos(angle - orientation).clip(0) ** (_ORIENTATIONS - 1)
        a, b = (np.fft.ifft2(spectrum * wedge, norm="forward") for spectrum in spectra)
        cross = a * b.conj()
        agreement = 2 * np.hypot(_mean(cross.real), _mean(cross.imag))
        energy = _mean(np.abs(a) ** 2 + np.abs(b) ** 2).clip(0)
        scores.append(_pooled((agreement + _STABILISER) / (energy + _STABILISER)))
    return float(np.clip(np.mean(scores), 0, 1))


def _frequencies(side: int, step: int) -> Pixels:
    """The cycles per image that remain when a side is subsampled, in the FFT's order."""
    count = -(-side // step)
    return np.fft.ifftshift(np.arange(count) - count // 2)


def _spectrum(image: Pixels, down: Pixels, across: Pixels, pulse: Pulse) -> Pixels:
    """Only the low frequencies are kept, row by row, so the whole spectrum is never held."""
    kept = [
        np.fft.fft(image[rows].astype(np.float64), norm="forward")[:, across]
        for rows in bands(image.shape, pulse)
    ]
    return np.asarray(np.fft.fft(np.concatenate(kept), axis=0, norm="forward")[down])


def _mean(band: Pixels) -> Pixels:
    rim = _SIDE // 2
    return cv2.blur(np.ascontiguousarray(band), (_SIDE, _SIDE))[rim:-rim, rim:-rim]


def _pooled(local: Pixels) -> float:
    """Weighted towards the centre, away from where the FFT joins opposite borders."""
    down, across = (cv2.getGaussianKernel(n, (n + _SIDE - 1) / 4).ravel() for n in local.shape)
    return float(down @ local @ across)
