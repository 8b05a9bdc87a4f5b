"""The perceptual score's labels: full-reference measures, blended onto one scale from 0 to 1."""

import cv2
import numpy as np

from quietframe.arrays import Pixels
from quietframe.metrics.vif import vif

# GMSD goes little higher than this, even when nothing of the picture is left.
_WORST_GMSD = 0.35


def label(clean: Pixels, distorted: Pixels) -> float:
    """The mean of VIF and rescaled GMSD, less up to a quarter for errors in colour."""
    x, y = (cv2.cvtColor(p.astype(np.float32), cv2.COLOR_RGB2YCrCb) for p in (clean, distorted))
    fidelity = min(1, vif(x[..., 0], y[..., 0]))
    x, y = (cv2.resize(p, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA) for p in (x, y))
    structure = max(0, 1 - gmsd(x[..., 0], y[..., 0]) / _WORST_GMSD)
    colour_error = float(np.sqrt(np.mean((x - y)[..., 1:] ** 2)))
    return (fidelity + structure) / 2 * (1 - 0.25 * colour_error / (colour_error + 20))


def gmsd(reference: Pixels, test: Pixels) -> float:
    """Gradient magnitude similarity deviation (Xue et al. 2014) of luma that is already halved."""
    a, b = _gradient(reference), _gradient(test)
    return float(np.std((2 * a * b + 170) / (a * a + b * b + 170)))


def _gradient(luma: Pixels) -> Pixels:
    prewitt = np.array([[1, 0, -1]] * 3, np.float32) / 3
    return cv2.magnitude(cv2.filter2D(luma, -1, prewitt), cv2.filter2D(luma, -1, prewitt.T))
