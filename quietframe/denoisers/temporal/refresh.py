"""Where the last result no longer serves. On a fixed camera that is a small part of the frame."""

from functools import lru_cache
from itertools import pairwise, product
from typing import NamedTuple

import cv2
import numpy as np

from ...arrays import Floats, Pixels, Window
from ...runtime.compiled import kernel
from .planes import CELL, MULTIPLE, Noise, Yuv, quantile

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
# Noise cancels over this many blocks a side, while a change of light or a faint figure does not.
# So the debt for their mean drift rises with the price, and thrift hardly puts it off.
_WIDE, _SHARED = 7, 0.3
_PLANE_WEIGHTS = np.array([1, 0.25, 0.25], np.float32)
# A block may hold a small light or a changed digit, and is cleaned at once, if its worst cell or
# pixel has drifted this far, and so many times as far as a typical block's. Both are squared.
_FAINTEST, _STANDS_OUT = (0.08, 1.0), (30, 6)
# What a call of the network costs beyond its area, in blocks.
_CALL = 6


class Lag(NamedTuple):
    """How far the last result has fallen behind the average."""

    seen: Yuv
    """The average as each block last saw it. The next step writes into it."""
    debt: Floats
    """Each block's drift from that, summed over the frames since."""


def due(
    average: Yuv, noise: Noise, lag: Lag | None, thrift: float
) -> tuple[list[list[Window]], Lag]:
    """The windows to clean now, in pixels and by tile, and the lag that they leave.

    A window is cleaned when its debt pays for it. ``thrift`` can multiply the price.
    """
    shape, price = tuple(side // MULTIPLE for side in average.luma.shape), _PRICE
    if lag:
        owed, *peaks = drifts = np.zeros((3, *shape), np.float32)
        shifts = np.zeros((*shape, 3), np.float32)
        _measure(*average, *lag.seen, np.reciprocal(noise.units), drifts, shifts)
        price = max(price, min(_MOST_FRAMES * quantile(owed, 0.5), thrift * price))
        seen, debt = lag.seen, lag.debt + owed
        if price > _PRICE:
            wide = np.square(cv2.blur(shifts, (_WIDE, _WIDE))) @ _PLANE_WEIGHTS
            debt += _SHARED * (price / _PRICE - 1) * wide
        # Enough for a block, its halo and a call.
        debt[_urgent(peaks, (price / _PRICE) ** 0.75)] += (10 + _CALL) * price
    else:
        seen, debt = Yuv(*map(np.empty_like, average)), np.full(shape, np.inf, np.float32)
    tiles = [own for tile in _tiles(shape) if (own := _paid(debt, tile, price))]
    for blocks in (blocks for own in tiles for blocks in own):
        whole, half = _scaled(blocks, MULTIPLE), _scaled(blocks, MULTIPLE // 2)
        seen.luma[whole], seen.chroma[:, *half] = average.luma[whole], average.chroma[:, *half]
        debt[blocks] = 0
    return [[_scaled(blocks, MULTIPLE) for blocks in own] for own in tiles], Lag(seen, debt)


def _urgent(peaks: list[Floats], caution: float) -> Pixels:
    """Thrift asks for more, since a codec's noise has specks that stand out too."""
    rules = zip(peaks, _FAINTEST, _STANDS_OUT, strict=True)
    over = [peak > max(least, caution * by * quantile(peak, 0.5)) for peak, least, by in rules]
    return np.asarray(np.any(over, axis=0))


@lru_cache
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


def _scaled(blocks: Window, by: int) -> Window:
    rows, columns = (slice(by * span.start, by * span.stop) for span in blocks)
    return rows, columns


@kernel
def _measure(
    luma: Floats, chroma: Floats, old_luma: Floats, old_chroma: Floats, scales: Floats,
    drifts: Floats, shifts: Floats,
) -> None:  # fmt: skip
    """For each block: what it owes now, its worst cell and pixel, and each plane's mean drift."""
    width, count = luma.shape[1], luma.shape[1] // CELL
    sums, worst = np.empty(width, np.float32), np.empty(width, np.float32)
    cells = np.empty(count, np.float32)
    for y in range(len(luma) // CELL):
        sums[:], shift = 0, shifts[y // _CELLS]
        if y % _CELLS == 0:
            worst[:] = 0
        for row in range(CELL * y, CELL * y + CELL):
            new, old = luma[row], old_luma[row]
            for x in range(width):
                step = (new[x] - old[x]) * scales[0]
                sums[x], worst[x] = sums[x] + step, max(worst[x], step * step)
        for x in range(count):
            total = sums[4 * x] + sums[4 * x + 1] + sums[4 * x + 2] + sums[4 * x + 3]
            cells[x] = total * total * np.float32(1 / 256)
            shift[x // _CELLS, 0] += total * np.float32(1 / MULTIPLE**2)
        for n in range(2):
            a, b = chroma[n, 2 * y], chroma[n, 2 * y + 1]
            old_a, old_b = old_chroma[n, 2 * y], old_chroma[n, 2 * y + 1]
            for x in range(2 * count):
                sums[x] = (a[x] - old_a[x] + b[x] - old_b[x]) * scales[1]
            for x in range(count):
                total = sums[2 * x] + sums[2 * x + 1]
                cells[x] += total * total * np.float32(1 / 64)  # A quarter of luma's weight.
                shift[x // _CELLS, 1 + n] += total * np.float32(4 / MULTIPLE**2)
        owed, cell, pixel = drifts[0, y // _CELLS], drifts[1, y // _CELLS], drifts[2, y // _CELLS]
        for x in range(count):
            share = _DISCOUNT * cells[x] + max(cells[x] - _USUAL, np.float32(0))
            owed[x // _CELLS] += share * np.float32(1 / _CELLS**2)
            cell[x // _CELLS] = max(cell[x // _CELLS], cells[x])
        if y % _CELLS == _CELLS - 1:
            for x in range(width):
                pixel[x // MULTIPLE] = max(pixel[x // MULTIPLE], worst[x])
