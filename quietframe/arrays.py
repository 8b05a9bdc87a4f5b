"""Names for the arrays that the library passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Pixels = NDArray[Any]
"""An image as its owner holds it: H×W or H×W×C, in any type and units."""

Floats = NDArray[np.float32]
"""Working values. Images are channels first, on the 0–255 scale, in grey or opponent colour."""

Window = tuple[slice, slice]
"""The rows and columns of a rectangle in a frame."""
