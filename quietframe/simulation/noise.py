"""Noise models for 8-bit images. ``sigma`` is the noise's RMS before rounding and clipping."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..arrays import Floats, Pixels
from .grain import camera_noise, sensor_noise
from .makes import MAKES, at_noise, long_exposure

_Model = Callable[[Floats, float, np.random.Generator], Pixels]


def _gaussian(clean: Floats, sigma: float, rng: np.random.Generator) -> Pixels:
    return clean + rng.normal(0, sigma, clean.shape)


def _multiplicative(clean: Floats, sigma: float, rng: np.random.Generator) -> Pixels:
    spread = sigma / max(float(np.sqrt(np.mean(clean**2))), 1e-6)
    return clean * rng.normal(1, spread, clean.shape)


def _poisson(clean: Floats, sigma: float, rng: np.random.Generator) -> Pixels:
    photons_per_level = max(float(clean.mean()), 1e-6) / sigma**2
    return np.asarray(rng.poisson(clean * photons_per_level) / photons_per_level)


def _impulse(clean: Floats, sigma: float, rng: np.random.Generator) -> Pixels:
    """Salt and pepper, on the share of values that gives this RMS: about 3% at σ = 25."""
    share = 2 * sigma**2 / float(np.mean(clean**2 + (255 - clean) ** 2))
    return np.where(rng.random(clean.shape) < share, 255 * rng.integers(0, 2, clean.shape), clean)


def _speckle(clean: Floats, sigma: float, rng: np.random.Generator) -> Pixels:
    """A gamma-distributed gain, as in coherent imaging, shared by a pixel's channels."""
    looks = max(float(np.mean(clean**2)), 1e-6) / sigma**2
    return clean * rng.gamma(looks, 1 / looks, (*clean.shape[:2], 1))


def _night(make: str, clean: Floats, sigma: float, rng: np.random.Generator) -> Pixels:
    """A physical camera's noise. What it does to the scene even in good light is left out."""
    camera = at_noise(MAKES[make], clean, sigma)
    frame = camera.shoot(clean, rng)
    return clean + (frame - long_exposure(frame, camera.ideal(clean)))


NOISES: dict[str, _Model] = {
    "gaussian": _gaussian,
    "multiplicative": _multiplicative,
    "poisson": _poisson,
    "impulse": _impulse,
    "speckle": _speckle,
    "camera": lambda clean, sigma, rng: clean + camera_noise(clean, sigma, rng),
    "sensor": lambda clean, sigma, rng: clean + sensor_noise(clean, sigma, rng),
    **{f"night-{make}": partial(_night, make) for make in MAKES},
}


def add_noise(clean: Pixels, noise: str, sigma: float, rng: np.random.Generator) -> Pixels:
    """A noisy copy of an H×W or H×W×3 image on 0–255, rounded and clipped to 8 bits."""
    noisy = NOISES[noise](np.atleast_3d(clean).astype(np.float32), sigma, rng)
    return np.rint(noisy).clip(0, 255).astype(np.uint8).reshape(clean.shape)
