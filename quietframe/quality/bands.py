"""What the quality model reads: the power of an image at four scales, in each 16×16 cell.

Fine patterns differ from camera to camera, and a network that reads them fails on a new one.
Powers mean the same everywhere. The Haar transform is orthonormal, so errors add up across bands.
"""

import numpy as np
from numba import uint64

from ..arrays import Floats
from ..runtime.compiled import kernel

CELLS = 4
"""Along a side of a patch."""
BANDS = 8
"""Luma at each scale, finest first, then chroma."""
SHARES = np.outer([1, 2], [64, 16, 4, 1]).ravel().astype(np.float32) / 256
"""Each band's share of a cell's values. The rest is the cell's mean."""
MEASURES = 24
DESCRIPTORS = 56

_SIDE = 64
_MEANS = _SIDE**2 - CELLS**2
# Under a tiny data_range, squares of larger levels would overflow.
_FARTHEST = np.float32(2000)


def transform(patches: Floats) -> Floats:
    """N×C×64×64 planes to N×C×4096: three directions at each scale, then the cells' means."""
    coefficients = np.empty((*patches.shape[:2], _SIDE**2), np.float32)
    _transform(np.ascontiguousarray(patches), coefficients)
    return coefficients


def measure(iterate: Floats, noisy: Floats) -> Floats:
    """N×24×4×4, from two transforms.

    The bands' power in the iterate, then in the residual; the mean size of luma at three scales
    in each; and the residual's mean luma, and the square of its mean chroma.
    """
    measures = np.zeros((len(noisy), MEASURES, CELLS, CELLS), np.float32)
    _measure(iterate, noisy, measures)
    return measures


def describe(noisy: Floats) -> Floats:
    """N×56×4×4, from a transform. It begins with the bands' log power and the mean colour."""
    count = len(noisy)
    if noisy.shape[1] == 1:
        noisy = np.concatenate([noisy, np.zeros((count, 2, _SIDE**2), np.float32)], axis=1)
    sums = np.zeros((count, 4, 17, CELLS, CELLS), np.float32)
    _describe(noisy, sums)
    power = sums[:, :, :9].reshape(count, 4, 3, 3, CELLS, CELLS)
    luma, chroma = power[:, :, 0], power[:, :, 1:]
    bands = _log(np.concatenate([luma.mean(2), chroma.mean((2, 3))], axis=1))
    colours = power[:, 1].mean(2) + 0.1
    size, slope, calmest, busiest = (sums[:, :, index] for index in (9, 10, 14, 15))
    parts = [
        bands,
        noisy[..., _MEANS:].reshape(count, 3, CELLS, CELLS).clip(-800 * 16, 800 * 16) / 1760,
        # Directions, which tell edges, banding and repeated chroma.
        (_log(luma) - bands[:, :4, None]).reshape(count, -1, CELLS, CELLS),
        (_log(chroma[:, :3].mean(2)) - bands[:, 4:7, None]).reshape(count, -1, CELLS, CELLS),
        _log(chroma[:, :, 0].mean(2)) - bands[:, 4:],
        # Detail is sparser and less even than noise, and a slope is neither.
        3 * (_log(np.square(size[:, :3])) - bands[:, :3]),
        _log(calmest[:, :3]) - bands[:, :3],
        _log(busiest[:, :3]) - bands[:, :3],
        _log((luma.mean(2) - slope)[:, :3].clip(0)) - bands[:, :3],
        sums[:, 1, 11:14] / np.sqrt(colours * np.roll(colours, 1, axis=1)),
        _log(sums[:, :4, 16]) - bands[:, :4],
        np.full_like(bands[:, :1], noisy[:, 1:].any()),
    ]
    return np.concatenate(parts, axis=1, dtype=np.float32)


def _log(power: Floats) -> Floats:
    return np.asarray(np.log(power + np.float32(0.1)) / 2, np.float32)


@kernel
def _transform(patches: Floats, out: Floats) -> None:
    # Grey is read as neutral colour.
    gain = np.float32(0.5 * 3**0.5 if patches.shape[1] == 1 else 0.5)
    low, lower = np.empty(_SIDE**2, np.float32), np.empty(_SIDE**2, np.float32)
    for n, c in np.ndindex(patches.shape[:2]):
        source, bands, at = patches[n, c].reshape(-1), out[n, c], 0
        for i in range(_SIDE**2):
            low[i] = gain * min(max(source[i], -_FARTHEST), _FARTHEST)
        for side in (32, 16, 8, 4):
            area = side * side
            for row in range(side):
                upper, under = low[4 * row * side :], low[(4 * row + 2) * side :]
                to = at + row * side
                across, down, both = bands[to:], bands[to + area :], bands[to + 2 * area :]
                mean = lower[row * side :]
                for j in range(side):
                    a, b, p, q = upper[2 * j], upper[2 * j + 1], under[2 * j], under[2 * j + 1]
                    across[j], down[j] = (a - b) + (p - q), (a + b) - (p + q)
                    both[j], mean[j] = (a - b) - (p - q), np.float32(0.5) * ((a + b) + (p + q))
            low, lower, at = lower, low, at + 3 * area
        for i in range(CELLS**2):
            bands[at + i] = 2 * low[i]


@kernel
def _measure(iterate: Floats, noisy: Floats, out: Floats) -> None:
    sums = np.empty((4, 1024), np.float32)
    for n, c in np.ndindex(noisy.shape[:2]):
        at = 0
        for scale in range(4):
            span, area = 8 >> scale, 1024 >> 2 * scale
            band, line = scale + (4 if c else 0), CELLS * span
            _sum_directions(iterate[n, c, at:], noisy[n, c, at:], area, sums)
            share = np.float32(1 / (3 * span * span * (2 if c else 1)))
            for kind, row in np.ndindex(4 if band < 3 else 2, CELLS):
                strip, length = sums[kind, row * span * line :], span * line
                # Folding in halves adds a cell's lines together, a vector at a time.
                while length > line:
                    length //= 2
                    upper = strip[length:]
                    for i in range(uint64(length)):
                        strip[i] += upper[i]
                for column in range(CELLS):
                    total = np.float32(0)
                    for x in range(span):
                        total += strip[uint64(column * span + x)]
                    out[n, (0, 8, 16, 19)[kind] + band, row, column] += share * total
            at += 3 * area
        for row, column in np.ndindex(CELLS, CELLS):
            shift = (noisy[n, c, at] - iterate[n, c, at]) / 16
            out[n, 23 if c else 22, row, column] += shift * shift if c else shift
            at += 1


@kernel
def _sum_directions(u: Floats, f: Floats, area: int, sums: Floats) -> None:
    """The squares, then the sizes, of what one scale's coefficients kept and lost."""
    kept, lost, kept_size, lost_size = sums[0], sums[1], sums[2], sums[3]
    second, third = uint64(area), uint64(2 * area)
    for i in range(second):
        a, b, c = u[i], u[second + i], u[third + i]
        p, q, r = f[i] - a, f[second + i] - b, f[third + i] - c
        kept[i], lost[i] = a * a + b * b + c * c, p * p + q * q + r * r
        kept_size[i], lost_size[i] = abs(a) + abs(b) + abs(c), abs(p) + abs(q) + abs(r)


@kernel
def _describe(noisy: Floats, out: Floats) -> None:
    """For each scale and cell: power by colour and direction; luma's size and slope; the
    products of colours; luma's power in the calmest and busiest quarter; and its largest."""
    tallies = np.empty(7, np.float32)  # Four quarters, then three slopes.
    for n, row, column in np.ndindex(len(noisy), CELLS, CELLS):
        at = 0
        for scale in range(4):
            span, side = 8 >> scale, 32 >> scale
            sums, share = out[n, scale, :, row, column], np.float32(1 / (span * span))
            for i in range(len(tallies)):
                tallies[i] = 0
            for direction, y, x in np.ndindex(3, span, span):
                i = at + (direction * side + row * span + y) * side + column * span + x
                luma, warmth, tint = noisy[n, 0, i], noisy[n, 1, i], noisy[n, 2, i]
                sums[direction] += share * luma * luma
                sums[3 + direction] += share * warmth * warmth
                sums[6 + direction] += share * tint * tint
                sums[9] += share / 3 * abs(luma)
                if scale == 1:
                    sums[11] += share / 3 * luma * tint
                    sums[12] += share / 3 * warmth * luma
                    sums[13] += share / 3 * tint * warmth
                sums[16] = max(sums[16], luma * luma)
                tallies[4 + direction] += share * luma
                tallies[2 * (2 * y >= span) + (2 * x >= span)] += share * 4 / 3 * luma * luma
            sums[10] = (tallies[4] * tallies[4] + tallies[5] * tallies[5]) / 3
            sums[14] = min(min(tallies[0], tallies[1]), min(tallies[2], tallies[3]))
            sums[15] = max(max(tallies[0], tallies[1]), max(tallies[2], tallies[3]))
            at += 3 * side * side
