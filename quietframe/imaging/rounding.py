"""Rounding a result to whole numbers without changing its brightness."""

import numpy as np

from ..arrays import Pixels

# Above this many counts, half a count is under 2%.
_FEW = 25
_MOST_BIAS = 0.005


def round_keeping_light(values: Pixels) -> None:
    """Round H×W×C values in place.

    Smooth values of a few counts all round the same way: a steady 0.3 photons would become none.
    Where that would show in their mean, they are dithered.
    """
    sample = values[::3, ::5]
    few = sample[(sample > 0) & (sample < _FEW)]
    errors = np.rint(few) - few
    if abs(errors.sum()) > _MOST_BIAS * few.sum() + 3 * np.sqrt(np.square(errors).sum()):
        y, x = np.ogrid[: values.shape[0], : values.shape[1]]
        # Steps by the plastic number's powers spread the thresholds evenly, with no period.
        dither = (0.5698402910 * y + 0.7548776662 * x) % 1 - 0.5
        np.add(values, 0.999 * dither[..., None], out=values, where=values < _FEW, casting="unsafe")
    np.rint(values, out=values)
