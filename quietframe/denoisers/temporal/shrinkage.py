"""Cleaning the average: for each cell's cosine coefficients, a U-Net says what to keep and add.

The picture itself stays in floating point, so 8-bit arithmetic cannot band it.
"""

import cv2
import numpy as np

from ...arrays import Floats, Pixels, Window
from ...runtime.compiled import kernel
from ...runtime.models import bundled
from .gate import LOGIT_STEPS, SIGMOID, Past
from .planes import CELL, MULTIPLE, Noise, Yuv

SAMPLES = 24
"""Of a cell: 16 of luma, then 4 of each chroma."""
MEANS = (0, 16, 20)
"""The coefficients that are a plane's mean in the cell."""
FEATURES = 32
STEPS = 16
"""A feature's levels to a unit, around 128."""
SURROUND = 7
"""Cells across which a mean is compared."""
LEAST_VARIANCE = 0.03
"""No average is trusted to hold less noise than this."""


def _cosines(side: int) -> Pixels:
    basis = np.cos(np.outer(np.arange(side), np.arange(side) + 0.5) * np.pi / side)
    basis /= np.linalg.norm(basis, axis=1, keepdims=True)
    return np.kron(basis, basis)


TRANSFORM = np.zeros((SAMPLES, SAMPLES), np.float32)
"""From samples to coefficients. It is orthonormal."""
TRANSFORM[:16, :16], TRANSFORM[16:, 16:] = _cosines(4), np.kron(np.eye(2), _cosines(2))
_INVERSE = np.ascontiguousarray(TRANSFORM.T)
_MEAN = np.isin(np.arange(SAMPLES), MEANS).astype(np.float32)


def clean(past: Past, noise: Noise, window: Window, cleaned: Yuv, light: bool) -> None:
    """Write a window of the average, without its noise, into ``cleaned``."""
    own = [slice(span.start // CELL, span.stop // CELL) for span in window]
    halo, sides = MULTIPLE // CELL, [side // CELL for side in cleaned.luma.shape]
    top, left = (max(span.start - halo, 0) for span in own)
    bottom, right = (min(span.stop + halo, side) for span, side in zip(own, sides, strict=True))
    cells = np.empty((bottom - top, right - left, SAMPLES), np.float32)
    means = np.empty((*cells.shape[:2], 3), np.float32)
    _analyse(*past.average, top, left, TRANSFORM, cells, means)
    around = np.empty_like(means)
    cv2.blur(means, (SURROUND, SURROUND), around, borderType=cv2.BORDER_REPLICATE)
    units, sizes = noise.units.repeat([16, 8]), np.empty(cells.shape[:2], np.float32)
    features = np.empty((1, *sizes.shape, FEATURES), np.uint8)
    hints = np.rint(128 + STEPS * noise.hints[:3]).astype(np.uint8)
    _describe(cells, around, past.variance, top, left, units, hints, features[0], sizes)
    verdicts = bundled("temporal-light" if light else "temporal").run({"features": features})[0][0]
    inner = tuple(bound for span in own for bound in (span.start, span.stop))
    _rebuild(cells, around, verdicts, units, sizes, top, left, inner, _INVERSE, *cleaned)


@kernel
def _multiply(matrix: Floats, rows: Floats, products: Floats) -> None:
    """Each cell is a column, so that the innermost loop runs along the frame."""
    for k in range(SAMPLES):
        product, first = products[k], 0 if k < 16 else k // 4 * 4
        product[:] = 0
        for n in range(first, 16 if k < 16 else first + 4, 4):
            a, b, c, d = rows[n], rows[n + 1], rows[n + 2], rows[n + 3]
            p, q, r, s = matrix[k, n], matrix[k, n + 1], matrix[k, n + 2], matrix[k, n + 3]
            for x in range(len(product)):
                product[x] += p * a[x] + q * b[x] + r * c[x] + s * d[x]


@kernel
def _analyse(
    luma: Floats, chroma: Floats, top: int, left: int, matrix: Floats, cells: Floats, means: Floats
) -> None:
    count = cells.shape[1]
    samples, found = np.empty((SAMPLES, count), np.float32), np.empty((SAMPLES, count), np.float32)
    for y in range(len(cells)):
        for n in range(4):
            line = luma[CELL * (top + y) + n, CELL * left :]
            tint = chroma[n // 2, 2 * (top + y) + n % 2, 2 * left :]
            for x in range(count):
                for k in range(4):
                    samples[4 * n + k, x] = line[4 * x + k]
                samples[16 + 2 * n, x], samples[17 + 2 * n, x] = tint[2 * x], tint[2 * x + 1]
        _multiply(matrix, samples, found)
        for x in range(count):
            for k in range(SAMPLES):
                cells[y, x, k] = found[k, x]
            for n in range(3):
                means[y, x, n] = found[MEANS[n], x]


@kernel
def _byte(value: np.float32) -> np.uint8:
    level = min(max(np.float32(STEPS) * value + np.float32(128.5), np.float32(0)), np.float32(255))
    return np.uint8(np.int32(level))


@kernel
def _describe(
    cells: Floats, around: Floats, variance: Floats, top: int, left: int, units: Floats,
    hints: Pixels, features: Pixels, sizes: Floats,
) -> None:  # fmt: skip
    """Detail is measured in its own cell's noise, and a mean in the frame's."""
    scales, values = np.float32(0.5) / units, np.empty(FEATURES - 3, np.float32)
    for y in range(len(cells)):
        for x in range(cells.shape[1]):
            cell, total = cells[y, x], np.float32(0)
            for quad in range(4):
                share = variance[2 * (top + y) + quad // 2, 2 * (left + x) + quad % 2]
                values[SAMPLES + quad] = np.float32(3) * np.sqrt(share) - np.float32(2)
                total += share
            sizes[y, x] = np.sqrt(np.float32(0.25) * total + np.float32(LEAST_VARIANCE))
            values[SAMPLES + 4] = cell[0] * np.float32(1 / 256) - np.float32(1.5)
            inverse = np.float32(1) / sizes[y, x]
            for k in range(SAMPLES):
                values[k] = cell[k] * scales[k] * inverse
            for n in range(3):
                cell[MEANS[n]] -= around[y, x, n]
                values[MEANS[n]] = cell[MEANS[n]] * scales[MEANS[n]] * np.float32(0.5)
            line = features[y, x]
            for k in range(len(values)):
                line[k] = _byte(values[k])
            for k in range(3):
                line[FEATURES - 3 + k] = hints[k]


@kernel
def _rebuild(
    cells: Floats, around: Floats, verdicts: Pixels, units: Floats, sizes: Floats, top: int,
    left: int, inner: tuple[int, ...], matrix: Floats, luma: Floats, chroma: Floats,
) -> None:  # fmt: skip
    count = inner[3] - inner[2]
    kept, samples = np.empty((SAMPLES, count), np.float32), np.empty((SAMPLES, count), np.float32)
    steps = units * (1 + _MEAN) * np.float32(0.25 / LOGIT_STEPS)
    for y in range(inner[0], inner[1]):
        for x in range(count):
            place = y - top, inner[2] - left + x
            cell, verdict, size = cells[place], verdicts[place], sizes[place]
            for k in range(SAMPLES):
                added = (np.float32(verdict[SAMPLES + k]) - np.float32(128)) * steps[k] * size
                kept[k, x] = SIGMOID[verdict[k]] * cell[k] + added
            for n in range(3):
                kept[MEANS[n], x] += around[place][n]
        _multiply(matrix, kept, samples)
        for n in range(4):
            line = luma[CELL * y + n, CELL * inner[2] :]
            tint = chroma[n // 2, 2 * y + n % 2, 2 * inner[2] :]
            for x in range(count):
                for k in range(4):
                    line[4 * x + k] = samples[4 * n + k, x]
                tint[2 * x], tint[2 * x + 1] = samples[16 + 2 * n, x], samples[17 + 2 * n, x]
