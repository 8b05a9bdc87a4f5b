"""Where the last result no longer serves. On a fixed camera that is a small part of the frame."""

from itertools import pairwise, product
from typing import NamedTuple

import cv2
import numpy as np

from ...arrays import Floats, Pixels, Window
from ...runtime.compiled import kernel
from .planes import CELL, MULTIPLE, Noise, Yuv

# A tile's most rows and columns, in blocks of MULTIPLE pixels.
_TILE = 18, 60
_CELLS = MULTIPLE // CELL
# A cell's squared drift, in units of the noise, is mostly noise up to the first. That much of it
# counts by the second, so that still areas are cleaned again as their average deepens.
_USUAL, _DISCOUNT = np.float32(0.3), np.float32(0.2)
# The debt that pays for the cleaning of one block.
_PRICE = 0.01
# Thrift can raise that to this many frames of a typical block's drift, and no further, so that
# what stands out from the noise is not kept waiting.
_MOST_FRAMES = 16
# A cell that has drifted this far, and so many times as far as a typical block's worst, may hold a
# small light. It pays for its block and that block's halo at once.
_FAINTEST, _STANDS_OUT = 0.08, 30
_SURE = 0.95
# What a call of the network costs beyond its area, in blocks.
_CALL = 6


class Lag(NamedTuple):
    """How far the last result has fallen behind the average."""

    seen: Floats
    """Each cell's three means, when it was last cleaned."""
    debt: Floats
    """Each block's drift from those, summed over the frames since."""


def due(
    average: Yuv, weight: Floats, noise: Noise, lag: Lag | None, thrift: float
) -> tuple[list[list[Window]], Lag]:
    """The windows to clean now, in pixels and by tile, and the lag that they leave.

    ``weight`` is the last frame's in each quad. A window is cleaned when its debt pays for it.
    ``thrift`` can multiply the price.
    """
    height, width = average.luma.shape
    means = np.empty((3, height // CELL, width // CELL), np.float32)
    _cell_means(*average, means)
    price = _PRICE
    if lag:
        owed, peaks = np.zeros((2, *lag.debt.shape), np.float32)
        _charge(means, lag.seen, np.reciprocal(noise.units), owed, peaks)
        price = max(price, min(_MOST_FRAMES * _middle(owed), thrift * price))
        seen, debt = lag.seen.copy(), lag.debt + owed
        urgent = peaks > max(_FAINTEST, _STANDS_OUT * _middle(peaks))
        debt[urgent | _renewed(weight)] += (10 + _CALL) * price
    else:
        seen, debt = means, np.full((height // MULTIPLE, width // MULTIPLE), np.inf, np.float32)
    tiles = [own for tile in _tiles(debt.shape) if (own := _paid(debt, tile, price))]
    for blocks in (blocks for own in tiles for blocks in own):
        cells = _scaled(blocks, _CELLS)
        seen[:, *cells], debt[blocks] = means[:, *cells], 0
    return [[_scaled(blocks, MULTIPLE) for blocks in own] for own in tiles], Lag(seen, debt)


def _tiles(shape: tuple[int, ...]) -> list[Window]:
    """Of so many blocks. They depend on the frame's size alone, and so results do too."""
    edges = (
        np.linspace(0, side, -(-side // most) + 1).astype(int).tolist()
        for side, most in zip(shape, _TILE, strict=True)
    )
    rows, columns = ([slice(*pair) for pair in pairwise(own)] for own in edges)
    return list(product(rows, columns))


def _paid(debt: Floats, tile: Window, price: float) -> list[Window]:
    """The whole tile, or boxes round its deepest debts, whichever gains more."""
    # Groups whose halos would overlap are one.
    marked = cv2.copyMakeBorder((debt[tile] > 2 * price).view(np.uint8), 1, 1, 1, 1, 0)
    groups = cv2.connectedComponentsWithStats(cv2.dilate(marked, np.ones((3, 3), np.uint8)))
    boxes, gained = [], 0.0
    for left, top, width, height in groups[2][1:, :4].tolist():
        y, x = tile[0].start + top, tile[1].start + left
        box = slice(y, y + height - 2), slice(x, x + width - 2)
        if (gain := float(debt[box].sum()) - price * (width * height + _CALL)) > 0:
            boxes.append(box)
            gained += gain
    return [tile] if debt[tile].sum() - price * debt[tile].size >= gained else boxes


def _renewed(weight: Floats) -> Pixels:
    """Blocks where the gate is sure of a change. A clock's strokes can move within their cells."""
    side = MULTIPLE // 2
    rows = weight.reshape(-1, side, weight.shape[1]).max(axis=1)
    return np.asarray(rows.reshape(len(rows), -1, side).max(axis=2) > _SURE)


def _middle(values: Floats) -> float:
    return float(np.sort(values, axis=None)[values.size // 2])


def _scaled(blocks: Window, by: int) -> Window:
    rows, columns = (slice(by * span.start, by * span.stop) for span in blocks)
    return rows, columns


@kernel
def _cell_means(luma: Floats, chroma: Floats, means: Floats) -> None:
    for y in range(means.shape[1]):
        line = means[0, y]
        line[:] = 0
        for row in luma[CELL * y : CELL * y + CELL]:
            for x in range(len(line)):
                total = row[4 * x] + row[4 * x + 1] + row[4 * x + 2] + row[4 * x + 3]
                line[x] += total * np.float32(1 / 16)
        for n in range(2):
            line, a, b = means[1 + n, y], chroma[n, 2 * y], chroma[n, 2 * y + 1]
            for x in range(len(line)):
                line[x] = (a[2 * x] + a[2 * x + 1] + b[2 * x] + b[2 * x + 1]) * np.float32(1 / 4)


@kernel
def _charge(means: Floats, seen: Floats, scales: Floats, owed: Floats, peaks: Floats) -> None:
    luma, chroma = scales[0] * scales[0], np.float32(1 / 4) * scales[1] * scales[1]
    for y in range(means.shape[1]):
        for x in range(means.shape[2]):
            light = means[0, y, x] - seen[0, y, x]
            u, v = means[1, y, x] - seen[1, y, x], means[2, y, x] - seen[2, y, x]
            drift = luma * light * light + chroma * (u * u + v * v)
            share = _DISCOUNT * drift + max(drift - _USUAL, np.float32(0))
            block = y // _CELLS, x // _CELLS
            owed[block] += share * np.float32(1 / _CELLS**2)
            peaks[block] = max(peaks[block], drift)
