"""A λ that follows brightness, for frames whose shadows and lights differ in noise."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..arrays import Floats

# Added to brightness, so that the power law stays finite in black.
_PEDESTAL = 20
# The best λ grows a little faster than the noise that it removes.
GROWTH = 1.3
# Where the shaded λ would vary by less than this (as a log ratio), one λ does as well.
_LEAST_SPREAD = 0.2
_LEAST_CELLS = 24


@dataclass(frozen=True)
class Shading:
    """λ is multiplied by ((brightness + 20) / (pivot + 20)) ** exponent, within 0.15 to 3."""

    exponent: float = 0.0
    pivot: float = 128.0

    def weights(self, planes: Floats) -> Floats | None:
        """The N×H×W factors for N×C×H×W planes, or ``None`` for one λ everywhere."""
        if not self.exponent:
            return None
        smooth = np.stack([cv2.GaussianBlur(image[0], (9, 9), 2) for image in planes])
        ratio = (_brightness(smooth, planes.shape[1]) + _PEDESTAL) / (self.pivot + _PEDESTAL)
        return np.asarray((ratio**self.exponent).clip(0.15, 3), np.float32)


def pivot_of(patches: Floats) -> float:
    """The brightness at which a frame's λ holds as given: its mean."""
    return float(_brightness(patches[:, 0], patches.shape[1]).mean())


def fit_exponent(luma: Floats, noise_power: Floats) -> float:
    """Regress noise on brightness, given both for small cells of a frame."""
    brightness = _brightness(luma, 3)
    # Clipped and masked cells have no noise, whatever the camera.
    usable = (brightness > 6) & (brightness < 245) & (noise_power > 0.02 * noise_power.mean())
    if usable.sum() < _LEAST_CELLS:
        return 0.0
    x = np.log(brightness[usable] + _PEDESTAL, dtype=np.float64)
    y = np.log(noise_power[usable], dtype=np.float64) / 2
    exponent = GROWTH * np.mean((x - x.mean()) * y) / (x.var() + 0.01)
    if abs(exponent) < 0.4 or abs(exponent) * x.std() < _LEAST_SPREAD:
        return 0.0
    return round(4 * float(np.clip(exponent, -2, 2))) / 4


def _brightness(luma: Floats, channels: int) -> Floats:
    return (luma / np.float32(channels**0.5)).clip(0, 255)
