"""What a worker loads before it calls itself ready."""

import numpy as np

from quietframe import pipeline
from quietframe.options import Options
from quietframe.quality.perceptual import score_array
from quietframe.settings import Settings


def warm_up(settings: Settings) -> None:
    """Every model, and the default method's kernels. Other kernels compile on first use."""
    pipeline.warm_up(settings)
    noise = np.random.default_rng(0).normal(128, 20, (64, 64, 3)).astype(np.uint8)
    pipeline.denoise_array(noise, Options(method="cnn", strength=1), settings)
    score_array(noise, settings)
