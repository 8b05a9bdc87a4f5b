"""The learned denoiser: a blind U-Net's estimate of the noise."""

import numpy as np

from ..arrays import Floats
from ..runtime.models import bundled, model_input

# The net sees further, but what lies beyond this changes its output by a fraction of a level.
HALO = 32
_COARSEST = 8


def estimate_noise(noisy: Floats, sample: Floats) -> Floats:
    """The noise in N×C×H×W planes. ``sample`` is the frame's, so every tile is treated alike."""
    channels, height, width = noisy.shape[1:]
    margins = [(0, 0), (0, 0), (0, -height % _COARSEST), (0, -width % _COARSEST)]
    padded = np.pad(noisy, margins, "reflect") if height % _COARSEST or width % _COARSEST else noisy
    noise = bundled("denoiser").run({"noisy": model_input(padded), "sample": sample})[0]
    noise = noise[:, :channels, :height, :width]
    return noise if channels == 3 else noise / np.float32(3**0.5)
