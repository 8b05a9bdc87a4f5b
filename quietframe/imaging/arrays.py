"""Which arrays count as images."""

import numpy as np

from ..arrays import Pixels
from ..errors import QuietframeError

_ACCEPTED = (
    "Accepted: a NumPy array of shape H×W, H×W×1, H×W×2 (grey, alpha), H×W×3 (RGB) or H×W×4 "
    "(RGBA), holding integers of up to 32 bits or floats."
)


def checked(pixels: object) -> Pixels:
    """Return an image as H×W×C, or say what is accepted."""
    if not isinstance(pixels, np.ndarray):
        hint = " For a file's bytes, use denoise_bytes." if isinstance(pixels, bytes) else ""
        problem = f"Got {type(pixels).__name__}, not an array.{hint}"
    elif pixels.ndim not in (2, 3) or pixels.size == 0 or pixels.shape[2:] > (4,):
        problem = f"The shape {pixels.shape} is not an image's."
    elif pixels.dtype.kind not in "uif" or pixels.itemsize > (8 if pixels.dtype.kind == "f" else 4):
        problem = f"Pixels of type {pixels.dtype} have no known scale."
    else:
        return np.asarray(pixels).reshape(*pixels.shape[:2], -1)
    raise QuietframeError("invalid_array", f"{problem} {_ACCEPTED}")
