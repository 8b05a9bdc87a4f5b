"""Which values of a frame stand for black and white on the working 0–255 scale."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Pixels

_SAMPLES = 100_000


def full_range(dtype: np.dtype[np.generic]) -> float:
    """The span of a type: every value of an integer, or 0–1 for a float."""
    return 1.0 if dtype.kind == "f" else float(2 ** (8 * dtype.itemsize) - 1)


@dataclass(frozen=True)
class Scale:
    """``origin`` maps to 0 and ``origin + span`` to 255.

    Values outside ``band`` are no part of the scene. They are kept as they are, and a denoiser
    sees them at the band's edge, so that they cannot swamp their neighbours.
    """

    origin: float
    span: float
    band: tuple[float, float] | None = None


def working_scale(pixels: Pixels, data_range: float | None) -> Scale:
    """All but the span depends on the pixels alone, so a reported span reproduces a result."""
    if pixels.dtype == np.uint8:
        return Scale(0.0, data_range or 255.0)
    least, most = float(pixels.min()), float(pixels.max())
    if data_range and least >= 0 and most <= data_range:
        return Scale(0.0, data_range)
    low, high = _values_in_use(pixels)
    used = min(max(high - low, 1e-30), 1e30) if high > low else full_range(pixels.dtype)
    span = data_range or used
    band = low - 2 * used, high + 2 * used
    within = band[0] <= least and most <= band[1]
    return Scale(0.0 if low >= 0 and high <= span else low, span, None if within else band)


def _values_in_use(pixels: Pixels) -> tuple[float, float]:
    """The band that the scene fills, whatever its hot pixels, masks, overlays and flames read."""
    # An odd step does not fall in with the even periods of sensors and codecs.
    step = math.isqrt(pixels.shape[0] * pixels.shape[1] // _SAMPLES) | 1
    values = pixels[::step, ::step].astype(np.float64).ravel()
    # Masks, overlays and no-data markers sit at the very ends.
    scene = values[(values > values.min()) & (values < values.max())]
    if scene.size < 16 or scene.min() == scene.max():
        return float(values.min()), float(values.max())
    least, low, high, most = np.percentile(scene, [0.05, 5, 95, 99.95], method="nearest")
    if high > low:
        least, most = max(least, low - 3 * (high - low)), min(most, high + 3 * (high - low))
    # Ends that lie close to the scene are part of it: it was merely clipped there.
    reach = 0.25 * (most - least)
    least = values.min() if least - values.min() <= reach else least
    most = values.max() if values.max() - most <= reach else most
    return float(least), float(most)
