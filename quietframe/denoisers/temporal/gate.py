"""The gate: a small network that says how much of each new frame joins the average.

The average is never filtered, so where nothing moves it stays unbiased and converges.
"""

from typing import NamedTuple

import cv2
import numpy as np

from ...arrays import Floats, Pixels
from ...runtime.compiled import kernel
from ...runtime.models import bundled
from ...runtime.threads import spread
from .planes import CELL, Noise, Yuv, quantile

FEATURES = 24
ZERO, STEPS = 48, 32
"""A feature's level that stands for 0, and its levels to a unit."""
LOGIT_STEPS = 16
SIGMOID = (1 / (1 + np.exp((128 - np.arange(256)) / LOGIT_STEPS))).astype(np.float32)
"""Of each 8-bit output of the networks."""

# Rows of cells in one piece of work.
_BAND = 48
_HALF, _QUARTER, _ONE = np.float32(0.5), np.float32(0.25), np.float32(1)


class Past(NamedTuple):
    """The average, and for each quad its noise variance as a share of one frame's."""

    average: Yuv
    variance: Floats


def weigh(frame: Yuv, past: Past, noise: Noise, threads: int) -> tuple[Past, Floats]:
    """The next past, which takes the frame's place in memory, and each quad's weight in it."""
    count, columns = (side // CELL for side in frame.luma.shape)
    bands = [slice(top, min(top + _BAND, count)) for top in range(0, count, _BAND)]
    features = np.empty((count, columns, FEATURES), np.uint8)
    means = spread(lambda rows: differences(frame, past, noise, features, rows), bands, threads)
    surroundings(np.concatenate(list(means)), noise, features)
    variance, weight = np.empty_like(past.variance), np.empty_like(past.variance)

    def mix(rows: slice) -> None:
        top = max(rows.start - 1, 0)
        verdicts = bundled("temporal-gate").run({"features": features[None, top : rows.stop + 1]})
        own = verdicts[0][0, rows.start - top : rows.stop - top]
        _blend(*frame, *past.average, past.variance, own, rows.start, variance, weight)

    list(spread(mix, bands, threads))
    return Past(frame, variance), weight


def differences(frame: Yuv, past: Past, noise: Noise, features: Pixels, rows: slice) -> Floats:
    """Fill in what these rows of cells show by themselves. Return their mean differences."""
    means = np.empty((rows.stop - rows.start, features.shape[1], 4), np.float32)
    scales = np.reciprocal(noise.units)
    _compare(*frame, *past.average, past.variance, scales, rows.start, features, means)
    return means


def surroundings(means: Floats, noise: Noise, features: Pixels) -> None:
    """Fill in the differences over 12 and 36 pixels, and what holds for the whole frame."""
    usual = quantile(means.reshape(-1, 4)[:: means.size // 8000 + 1, 3], 0.3)
    shared = np.append(ZERO + STEPS * noise.hints / 2, 64 * usual**0.25).clip(0, 255)
    near, wide = (np.asarray(cv2.blur(means, (side, side)), np.float32) for side in (3, 9))
    _widen(near, wide, np.rint(shared).astype(np.uint8), features)


@kernel
def _blend(
    luma: Floats, chroma: Floats, old_luma: Floats, old_chroma: Floats, old_variance: Floats,
    verdicts: Pixels, top: int, variance: Floats, weight: Floats,
) -> None:  # fmt: skip
    """Mix the average into a frame, by the gate's verdicts on the rows of cells from ``top``.

    A verdict is how much a quad has moved, and how much of its noise repeats, as a codec's does.
    """
    count = weight.shape[1]
    moved, repeats = np.empty(count, np.float32), np.empty(count, np.float32)
    wide = np.empty(2 * count, np.float32)
    for row in range(2 * len(verdicts)):
        y, line, quad = 2 * top + row, verdicts[row // 2], 2 * (row % 2)
        for x in range(count // 2):
            for side in range(2):
                moved[2 * x + side] = SIGMOID[line[x, quad + side]]
                repeats[2 * x + side] = SIGMOID[line[x, 4 + quad + side]]
        before, after, shares = old_variance[y], variance[y], weight[y]
        for x in range(count):
            still = (_ONE - repeats[x]) * before[x] / (_ONE + before[x])
            new = still + (_ONE - still) * moved[x]
            old = (_ONE - new) * np.sqrt(before[x])
            shares[x], after[x] = new, new * new + old * old + (new + new) * old * repeats[x]
        for x in range(count):
            wide[2 * x] = wide[2 * x + 1] = shares[x]
        for n in range(2):
            _mix(chroma[n, y], old_chroma[n, y], shares)
            _mix(luma[2 * y + n], old_luma[2 * y + n], wide)


@kernel
def _mix(new: Floats, old: Floats, shares: Floats) -> None:
    for x in range(len(shares)):
        new[x] = old[x] + shares[x] * (new[x] - old[x])


@kernel
def _level(square: np.float32) -> np.uint8:
    """A squared size as 8 bits, with fine steps near 0. One unit is level 64."""
    return np.uint8(np.int32(min(np.float32(64) * np.sqrt(np.sqrt(square)) + _HALF, 255)))


@kernel
def _compare(
    luma: Floats, chroma: Floats, old_luma: Floats, old_chroma: Floats, variance: Floats,
    scales: Floats, top: int, features: Pixels, means: Floats,
) -> None:  # fmt: skip
    count = features.shape[1]
    # Rows of each kind are filled one at a time, so that their loops become vector code.
    quads = np.empty((5, 2, 2 * count), np.float32)
    squares, levels = np.empty((14, count), np.float32), np.empty((14, count), np.uint8)
    for row in range(len(means)):
        y = top + row
        for half in range(2):
            i = CELL * y + 2 * half
            a, b, old_a, old_b = luma[i], luma[i + 1], old_luma[i], old_luma[i + 1]
            shift, power, light = quads[0, half], quads[1, half], quads[2, half]
            for x in range(2 * count):
                p, q = a[2 * x] - old_a[2 * x], a[2 * x + 1] - old_a[2 * x + 1]
                r, s = b[2 * x] - old_b[2 * x], b[2 * x + 1] - old_b[2 * x + 1]
                shift[x] = (p + q + r + s) * (_QUARTER * scales[0])
                power[x] = (p * p + q * q + r * r + s * s) * (_QUARTER * scales[0] * scales[0])
                light[x] = old_a[2 * x] + old_a[2 * x + 1] + old_b[2 * x] + old_b[2 * x + 1]
            for n in range(2):
                new, old, tint = chroma[n, i // 2], old_chroma[n, i // 2], quads[3 + n, half]
                for x in range(2 * count):
                    tint[x] = (new[x] - old[x]) * scales[1]
        for x in range(count):
            mean = power = u = v = colour = light = glare = spread = np.float32(0)
            for quad in range(4):
                half, j = quad // 2, 2 * x + quad % 2
                squares[quad, x] = quads[0, half, j] * quads[0, half, j]
                squares[4 + quad, x] = quads[1, half, j]
                mean, power = mean + quads[0, half, j], power + quads[1, half, j]
                u, v = u + quads[3, half, j], v + quads[4, half, j]
                colour += quads[3, half, j] * quads[3, half, j]
                colour += quads[4, half, j] * quads[4, half, j]
                step = (quads[2, half, j] - quads[2, 1 - half, 2 * x + half]) * scales[0]
                light, glare = light + quads[2, half, j], glare + step * step
                spread += variance[2 * y + half, j]
            means[row, x, 0], means[row, x, 3] = _QUARTER * mean, _QUARTER * power
            means[row, x, 1], means[row, x, 2] = _QUARTER * u, _QUARTER * v
            squares[8, x], squares[9, x] = _QUARTER * mean * mean, _QUARTER * (u * u + v * v)
            squares[10, x], squares[11, x] = _QUARTER * colour, glare * np.float32(1 / 64)
            squares[12, x], squares[13, x] = 8 * spread, light * light * np.float32(1e-6)
        flat, rounded = squares.reshape(-1), levels.reshape(-1)
        for k in range(len(flat)):
            rounded[k] = _level(flat[k])
        for x in range(count):
            for k in range(14):
                features[y, x, k] = levels[k, x]


@kernel
def _widen(near: Floats, wide: Floats, shared: Pixels, features: Pixels) -> None:
    count = features.shape[1]
    squares, levels = np.empty(5 * count, np.float32), np.empty(5 * count, np.uint8)
    for y in range(len(features)):
        for x in range(count):
            a, b = near[y, x], wide[y, x]
            squares[5 * x], squares[5 * x + 1] = 16 * a[0] * a[0], 16 * (a[1] * a[1] + a[2] * a[2])
            squares[5 * x + 2] = 100 * b[0] * b[0]
            squares[5 * x + 3] = 100 * (b[1] * b[1] + b[2] * b[2])
            squares[5 * x + 4] = max(b[3], np.float32(0))
        for k in range(len(squares)):
            levels[k] = _level(squares[k])
        for x in range(count):
            for k in range(5):
                features[y, x, 14 + k], features[y, x, 19 + k] = levels[5 * x + k], shared[k]
