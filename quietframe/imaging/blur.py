"""The Gaussian blur that measures and simulations share."""

import cv2
import numpy as np

from ..arrays import Floats, Pixels


def blurred(image: Pixels, sigma: float) -> Floats:
    """H×W or H×W×C, in the same shape. OpenCV alone would drop a single channel's axis."""
    return np.asarray(cv2.GaussianBlur(image, (0, 0), sigma), np.float32).reshape(image.shape)
