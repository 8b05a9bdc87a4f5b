"""Flat bars round a picture, which say nothing about its camera."""

import numpy as np

from ..arrays import Floats, Window
from ..imaging.pixels import Frame

# Less than this on a side is no picture.
MIN_SIDE = 8


def without_bars(frame: Frame) -> Window:
    """The frame less its outer lines that are flat, or all of it if too little would be left."""
    # Every row and every column, each thinned to at most 64 pixels.
    across = frame.levels((slice(None), slice(None, None, frame.width // 64 + 1)))
    down = frame.levels((slice(None, None, frame.height // 64 + 1), slice(None)))
    rows, columns = _varying(across), _varying(down.swapaxes(0, 1))
    if min(rows.stop - rows.start, columns.stop - columns.start) < MIN_SIDE:
        return slice(0, frame.height), slice(0, frame.width)
    return rows, columns


def _varying(lines: Floats) -> slice:
    found = np.flatnonzero((lines != lines[:, :1]).any(axis=(1, 2)))
    return slice(int(found[0]), int(found[-1]) + 1) if found.size else slice(0, 0)
