"""The adaptive median filter, as Ndajah et al. give it."""

import numpy as np

from ..arrays import Pixels
from ..runtime.compiled import kernel

# Windows grow from 3×3 to 9×9, which holds until about four values in five are impulses.
RADIUS = 4


def adaptive_median(values: Pixels, where: Pixels | None = None) -> Pixels:
    """Filter each channel of an H×W×C image, or only the values that ``where`` marks.

    The window grows until its median is neither its least nor its greatest value. A value is then
    replaced by that median if it is one of those two itself.
    """
    padded = np.pad(values.astype(np.float64), [(RADIUS,), (RADIUS,), (0,)], "reflect")
    filtered = values.astype(np.float64, order="C")
    chosen = np.ones(values.shape, bool) if where is None else np.ascontiguousarray(where)
    _filter(np.ascontiguousarray(padded), chosen, filtered)
    return filtered


@kernel
def _filter(padded: Pixels, chosen: Pixels, filtered: Pixels) -> None:
    ranked = np.empty((2 * RADIUS + 1) ** 2)
    for i, j, c in np.ndindex(filtered.shape):
        if not chosen[i, j, c]:
            continue
        ranked[0] = value = filtered[i, j, c]
        count = 1
        for radius in range(1, RADIUS + 1):
            # Each larger window adds one ring to the values that are already in order.
            for y in range(-radius, radius + 1):
                for x in range(-radius, radius + 1, 1 if abs(y) == radius else 2 * radius):
                    new, place = padded[i + RADIUS + y, j + RADIUS + x, c], count
                    while place > 0 and ranked[place - 1] > new:
                        ranked[place] = ranked[place - 1]
                        place -= 1
                    ranked[place] = new
                    count += 1
            least, median, greatest = ranked[0], ranked[count // 2], ranked[count - 1]
            if least < median < greatest:
                break
        if not (least < median < greatest and least < value < greatest):
            filtered[i, j, c] = median
