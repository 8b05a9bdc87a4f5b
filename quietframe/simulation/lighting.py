"""A photo by night: dim, unevenly lit, hazy, and dotted with small lights."""

import cv2
import numpy as np

from ..arrays import Floats
from .makes import log_uniform


def by_night(photo: Floats, rng: np.random.Generator) -> Floats:
    """An H×W×C photo on 0–255, relit."""
    height, width, channels = photo.shape
    pools = cv2.resize(
        rng.standard_normal((4, 4), np.float32), (width, height), interpolation=cv2.INTER_CUBIC
    )
    light = np.exp(rng.uniform(0, 0.5) * pools)[..., None] * log_uniform(0.12, 1, rng)
    tint = np.exp(rng.normal(0, 0.1, channels))
    haze = rng.uniform(0, 110) * rng.random() * (rng.random() < 0.6) * tint[::-1]
    return np.asarray((photo * light * tint + haze).clip(0, 255), np.float32)


def with_lights(scene: Floats, faintest: float, rng: np.random.Generator) -> Floats:
    """Points of light, from ``faintest`` levels upward, as a lens spreads them."""
    lit = np.pad(scene, [(6, 6), (6, 6), (0, 0)])
    offsets = np.arange(-6, 7)
    for _ in range(round(scene[..., 0].size * log_uniform(1e-4, 1.5e-3, rng))):
        top, left = rng.integers(scene.shape[:2])
        radius = log_uniform(0.65, 1.8, rng)
        down, across = (np.exp(-0.5 * ((offsets - rng.random() + 0.5) / radius) ** 2) for _ in "yx")
        colour = log_uniform(faintest, 6 * faintest, rng) * rng.uniform(0.8, 1.2, scene.shape[2])
        lit[top : top + 13, left : left + 13] += np.outer(down, across)[..., None] * colour
    return lit[6:-6, 6:-6].clip(0, 255)
