"""Measuring a band of rows at a time, so that a large photo needs little memory."""

from collections.abc import Callable, Iterator

import numpy as np

from ..arrays import Pixels

Pulse = Callable[[], None]
"""Called before each band. It stops the work by raising."""

_VALUES = 2**18


def unwatched() -> None:
    """The pulse for work that nobody may stop."""


def bands(shape: tuple[int, ...], pulse: Pulse = unwatched) -> Iterator[slice]:
    height, width = shape[:2]
    step = max(32, _VALUES // width)
    for top in range(0, height, step):
        pulse()
        yield slice(top, min(top + step, height))


def widened(rows: slice, rim: int) -> tuple[slice, slice]:
    """The rows with their neighbours, and where they lie among those."""
    top = max(rows.start - rim, 0)
    return slice(top, rows.stop + rim), slice(rows.start - top, rows.stop - top)


def at_least(image: Pixels, side: int) -> Pixels:
    """An H×W image, mirrored out if a window of this side would not fit."""
    if min(image.shape) >= side:
        return image
    return np.pad(image, [(0, max(0, side - length)) for length in image.shape], "symmetric")
