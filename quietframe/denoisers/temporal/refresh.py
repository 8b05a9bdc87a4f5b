"""Where the last result no longer serves. On a fixed camera that is a small part of the frame."""

from itertools import pairwise, product

import cv2
import numpy as np

from ...arrays import Floats, Pixels, Window
from .planes import MULTIPLE

# A tile's most rows and columns, in blocks of MULTIPLE pixels.
_TILE = 18, 60
# In frames' worth of weight that the average has gained since it was cleaned: a tile is cleaned
# when its typical block has gained the first, and a block by itself when it has gained the second.
_STALE_TILE, _STALE_BLOCK = 0.3, 0.7
# A quad with more weight than this has seen something happen.
_EVENT = 0.3
# What a call of the network costs beyond its area, in blocks.
_CALL = 12


def gained(weight: Floats) -> Floats:
    """How much staler each block is for a frame with this weight in each quad."""
    side = MULTIPLE // 2
    mean = cv2.resize(weight, None, fx=1 / side, fy=1 / side, interpolation=cv2.INTER_AREA)
    most = cv2.dilate(weight, np.ones((side, side), np.uint8), anchor=(0, 0))[::side, ::side]
    return np.asarray(mean + 3 * (most - _EVENT).clip(0), np.float32)


def tiles(shape: tuple[int, ...]) -> list[Window]:
    """Of so many blocks. They depend on the frame's size alone, and so results do too."""
    edges = (
        np.linspace(0, side, -(-side // most) + 1).astype(int).tolist()
        for side, most in zip(shape, _TILE, strict=True)
    )
    rows, columns = ([slice(*pair) for pair in pairwise(own)] for own in edges)
    return list(product(rows, columns))


def take_stale(stale: Floats, tile: Window) -> list[Window]:
    """The windows of a tile to clean now, in pixels. They are marked as fresh."""
    own = stale[tile]
    boxes = [(0, 0, *own.shape[::-1])]
    if np.median(own) < _STALE_TILE:
        parts = _boxes(own > _STALE_BLOCK)
        if sum((width + 2) * (height + 2) + _CALL for *_, width, height in parts) < own.size:
            boxes = parts
    windows = []
    for left, top, width, height in boxes:
        own[top : top + height, left : left + width] = 0
        y, x = MULTIPLE * (tile[0].start + top), MULTIPLE * (tile[1].start + left)
        windows.append((slice(y, y + MULTIPLE * height), slice(x, x + MULTIPLE * width)))
    return windows


def _boxes(marked: Pixels) -> list[tuple[int, ...]]:
    """Round each group of marked blocks. Groups whose halos would overlap are one."""
    wide = cv2.dilate(np.pad(marked, 1).view(np.uint8), np.ones((3, 3), np.uint8))
    found = cv2.connectedComponentsWithStats(wide, connectivity=4)[2][1:, :4]
    return [(left, top, width - 2, height - 2) for left, top, width, height in found.tolist()]
