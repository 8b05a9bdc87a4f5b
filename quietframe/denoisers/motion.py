"""Telling motion from noise, in the difference between a frame and the average of those before.

All is measured on 4×4 cells, against the spread that the cells themselves show, so it holds for
noise of any grain. When in doubt it says motion: that costs some gain, and leaves no ghost.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ..arrays import Floats, Pixels, Window
from ..runtime.compiled import kernel

CELL = 4
# Statistics are taken from about this many cells.
_SAMPLE = 12_000
_BRIGHTNESS_BINS = 8
# For a mean difference over so many cells across: the standard deviations at which it begins to
# count as motion, and at which it counts in full.
_SHIFTS = {1: (4.3, 5.8), 3: (3.7, 4.9), 7: (3.5, 4.8)}
# Cells across which a change of light is smooth.
_DRIFT = 15
_SQUARED_NORMAL_MEDIAN = 0.455


@dataclass(frozen=True)
class Motion:
    """``share`` is 0 for a still cell and 1 for a moving one.

    ``gain``, and ``lift`` for each channel and cell, carry the average to the frame's light.
    ``everywhere`` marks a cut or an unfollowed pan, after which the average is of no use.
    """

    share: Floats
    gain: float
    lift: Floats
    everywhere: bool


def measure_cells(frame: Floats, average: Floats, window: Window) -> Floats:
    """For each cell of a frame's window: C mean differences, their variance, and the past luma."""
    height, width = (span.stop - span.start for span in window)
    cells = np.empty((len(frame) + 2, -(-height // CELL), -(-width // CELL)), np.float32)
    _measure(frame, average, window[0].start, window[1].start, height, width, cells)
    return cells


def find_motion(cells: Floats, variance: Floats, sigma: float) -> Motion:
    """``variance`` is the average's, as a share of one frame's, whose noise is about ``sigma``."""
    shifts, (grain, luma) = cells[:-2].copy(), cells[-2:]
    sample = np.s_[:: max(1, luma.size // _SAMPLE) | 1]
    gain, offset = _exposure(shifts[0].ravel()[sample], luma.ravel()[sample])
    shifts[0] -= np.float32(gain - 1) * luma + np.float32(offset)
    expected = 1 + variance
    energy = _mean(grain + np.square(shifts).mean(axis=0), 3) / expected
    settled = variance.ravel()[sample] < 0.4
    noise = _noise_floor(energy, luma, sample, settled, 1.7 * sigma**2 + 0.5)

    ratio = energy / noise
    scatter = float(np.clip(1 - np.percentile(ratio.ravel()[sample], 16), 0.06, 0.4))
    share = _ramp(ratio, 1 + 4.5 * scatter, 1 + 7 * scatter)
    everywhere = _is_everywhere(share)
    scale = 1 / (noise * expected)
    chance = []
    for shift in shifts:
        for size, (begins, full) in _SHIFTS.items():
            power = np.square(_mean(shift, size)) * scale
            usual = float(np.median(power.ravel()[sample])) / _SQUARED_NORMAL_MEDIAN
            # At least what white noise would give, and at most what blotches could.
            usual = float(np.clip(usual, 0.3 / (CELL * size) ** 2, 2.5 / size))
            np.maximum(share, _ramp(power, begins**2 * usual, full**2 * usual), out=share)
            if size == 3:
                chance.append(usual * size**2 / scale)
    everywhere |= float(share.mean()) > 0.6
    widened = _mean(cv2.dilate(share, np.ones((3, 3), np.uint8)), 3)
    share = np.maximum(share, widened)
    still = np.asarray(1 - share, np.float32)
    lift = np.stack([_drift(shifts[c], chance[c], still) for c in range(len(shifts))])
    lift[0] += offset
    return Motion(share, gain, lift, everywhere)


def _drift(shift: Floats, chance: Pixels, still: Floats) -> Floats:
    """Slow changes of light: the smooth part of the shifts, as far as it exceeds ``chance``."""
    smooth = _mean(shift * still, _DRIFT) / (_mean(still, _DRIFT) + 0.05)
    power = _mean(np.square(smooth), 4 * _DRIFT + 1) + 1e-6
    return _mean(smooth * (1 - 1.3 * chance / _DRIFT**2 / power).clip(0, 1), 3)


def _exposure(shift: Floats, luma: Floats) -> tuple[float, float]:
    """The line through the median shifts of the darker and the brighter half."""
    dark = luma <= np.median(luma)
    if dark.all():
        return 1.0, float(np.median(shift))
    (x0, y0), (x1, y1) = ((np.median(luma[h]), np.median(shift[h])) for h in (dark, ~dark))
    slope = float(np.clip((y1 - y0) * (x1 - x0) / ((x1 - x0) ** 2 + 100), -0.2, 0.2))
    return 1 + slope, float(np.median(shift - slope * luma))


def _noise_floor(
    energy: Floats, luma: Floats, sample: slice, settled: Pixels, most: float
) -> Floats:
    """Each cell's energy if nothing moved, from cells of like brightness that have been still."""
    energies, lumas = energy.ravel()[sample], luma.ravel()[sample]
    overall = min(float(np.median(energies)), most)
    if settled.mean() > 0.1:
        energies, lumas = energies[settled], lumas[settled]
    bins = np.array_split(np.argsort(lumas), min(_BRIGHTNESS_BINS, len(lumas) // 100 + 1))
    floors = np.minimum([np.median(energies[members]) for members in bins], 3 * overall)
    curve = np.interp(np.arange(512), [lumas[members].mean() for members in bins], floors)
    floor = np.maximum(curve, 0.25 * overall + 0.1).astype(np.float32)
    return floor[luma.clip(0, 511).astype(np.intp)]


def _is_everywhere(share: Floats) -> bool:
    """A pan moves the detail in most parts of the frame, however little there is."""
    parts = cv2.resize(share, (4, 4), interpolation=cv2.INTER_AREA)
    return bool(np.count_nonzero(parts > 0.04) >= 12)


def _mean(cells: Pixels, size: int) -> Floats:
    return np.asarray(cells if size == 1 else cv2.blur(cells, (size, size)), np.float32)


def _ramp(value: Floats, begins: float, full: float) -> Floats:
    return ((value - np.float32(begins)) * np.float32(1 / (full - begins))).clip(0, 1)


@kernel
def _measure(
    frame: Floats, average: Floats, top: int, left: int, height: int, width: int, cells: Floats
) -> None:
    channels = len(frame)
    sums = np.empty((3, cells.shape[2] * CELL), np.float32)
    total, square, level = sums[0], sums[1], sums[2]
    cells[channels] = 0
    for row in range(cells.shape[1]):
        for c in range(channels):
            sums[:] = 0
            for y in range(CELL):
                i = min(row * CELL + y, height - 1)
                new, old = frame[c, top + i, left:], average[c, top + i, left:]
                for j in range(width):
                    total[j] += new[j] - old[j]
                    square[j] += (new[j] - old[j]) * (new[j] - old[j])
                    level[j] += old[j]
            for j in range(width, sums.shape[1]):
                sums[:, j] = sums[:, width - 1]
            for k in range(cells.shape[2]):
                j = CELL * k
                mean = (total[j] + total[j + 1] + total[j + 2] + total[j + 3]) / CELL**2
                power = (square[j] + square[j + 1] + square[j + 2] + square[j + 3]) / CELL**2
                cells[c, row, k] = mean
                cells[channels, row, k] += (power - mean * mean) / channels
                if c == 0:
                    luma = level[j] + level[j + 1] + level[j + 2] + level[j + 3]
                    cells[channels + 1, row, k] = luma / CELL**2
