"""What a worker loads before it calls itself ready."""

import numpy as np

from quietframe.options import Options
from quietframe.pipeline import denoise_array
from quietframe.quality.perceptual import score_array
from quietframe.settings import Settings


def warm_up(settings: Settings) -> None:
    """Every model, and the default method's kernels. Other kernels compile on first use."""
    for shape in ((72, 80), (72, 80, 3)):
        noise = np.random.default_rng(0).normal(128, 20, shape).astype(np.uint8)
        denoise_array(noise, Options(), settings)
    denoise_array(noise, Options(method="cnn", strength=1), settings)
    score_array(noise, settings)
