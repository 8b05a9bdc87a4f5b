"""The learned denoiser: a blind U-Net's estimate of the noise."""

import cv2
import numpy as np

from ..arrays import Floats
from ..runtime.models import bundled, model_input

# The net sees further, but what lies beyond this changes its output less than rounding does.
HALO = 32
_COARSEST = 8
_WIDE = HALO - 1
# Demosaiced noise steps over half as far between neighbours as between every other pixel.
_SMOOTH = 0.36


def estimate_noise(noisy: Floats, sample: Floats, kept_means: int = 0) -> Floats:
    """The noise in N×C×H×W planes. ``sample`` is the frame's, so every tile is treated alike.

    The net also undoes the shift of brightness that noise causes under a tone curve or a clip.
    ``kept_means`` forbids that for so many planes, from luma on.
    """
    channels, height, width = noisy.shape[1:]
    margins = [(0, 0), (0, 0), (0, -height % _COARSEST), (0, -width % _COARSEST)]
    padded = np.pad(noisy, margins, "reflect") if height % _COARSEST or width % _COARSEST else noisy
    noise = bundled("denoiser").run({"noisy": model_input(padded), "sample": sample})[0]
    noise = noise[:, :channels, :height, :width]
    for planes in noise:
        for plane in planes[:kept_means]:
            plane -= _local_mean(plane)
    return noise if channels == 3 else noise / np.float32(3**0.5)


def is_processed(sample: Floats) -> bool:
    """Whether a camera has smoothed or subsampled the colour of these N×3×H×W patches."""
    chroma = sample[:, 1:]
    for lines in (chroma, chroma.swapaxes(2, 3)):
        near, far = (np.square(lines[..., lag:] - lines[..., :-lag])[:, :, ::4] for lag in (1, 2))
        # Pairs that repeat one sample make every other step vanish.
        steps = min(near[..., ::2].mean(), near[..., 1::2].mean())
        if steps < _SMOOTH * far.mean():
            return True
    return False


def _local_mean(plane: Floats) -> Floats:
    wide = cv2.blur(plane, (_WIDE, _WIDE), borderType=cv2.BORDER_REFLECT)
    return np.asarray(cv2.blur(wide, (_WIDE, _WIDE), borderType=cv2.BORDER_REFLECT), np.float32)
