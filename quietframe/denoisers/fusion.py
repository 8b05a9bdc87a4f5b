"""A running average of a fixed camera's frames, which starts afresh wherever something moves."""

import io
from dataclasses import dataclass

import cv2
import numpy as np

from ..arrays import Floats, Window
from ..runtime.compiled import kernel
from .motion import CELL, Motion

# A new frame always counts this much, so that what changes too slowly to detect still arrives.
_LEAST_WEIGHT = 0.13
# Stored levels are whole multiples of one over this.
_STEPS = 32


@dataclass(frozen=True)
class Average:
    """C×H×W planes, and for each cell their noise variance as a share of one frame's."""

    planes: Floats
    variance: Floats

    @classmethod
    def of(cls, planes: Floats) -> "Average":
        """The average of one frame."""
        return cls(planes, np.ones([-(-side // CELL) for side in planes.shape[1:]], np.float32))

    def to_bytes(self) -> bytes:
        """Two NPY arrays: the planes as int16 and the variance as float16."""
        stream = io.BytesIO()
        steps = self.planes * np.float32(_STEPS)
        np.save(stream, np.rint(steps, out=steps).clip(-32768, 32767, out=steps).astype(np.int16))
        np.save(stream, self.variance.astype(np.float16))
        return stream.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Average":
        """The inverse of ``to_bytes``."""
        stream = io.BytesIO(data)
        planes = np.load(stream, allow_pickle=False) * np.float32(1 / _STEPS)
        return cls(planes, np.load(stream, allow_pickle=False).astype(np.float32))


def next_weights(variance: Floats, motion: Motion) -> tuple[Floats, Floats]:
    """Each cell's weight for the new frame, and the variance that the average then has."""
    weight = np.maximum(np.maximum(variance / (1 + variance), _LEAST_WEIGHT), motion.share)
    return weight, weight**2 + (1 - weight) ** 2 * variance


def per_pixel(cells: Floats, window: Window) -> Floats:
    """A window of a map of cells, enlarged smoothly to pixels."""
    top, left = (max(span.start // CELL - 1, 0) for span in window)
    part = cells[top : window[0].stop // CELL + 2, left : window[1].stop // CELL + 2]
    enlarged = np.asarray(cv2.resize(part, None, fx=CELL, fy=CELL), np.float32)
    rows, columns = (
        slice(span.start - CELL * start, span.stop - CELL * start)
        for span, start in zip(window, (top, left), strict=True)
    )
    return np.ascontiguousarray(enlarged[rows, columns])


def blend(frame: Floats, average: Floats, weight: Floats, motion: Motion, window: Window) -> None:
    """Replace a window of ``frame`` by its mix with ``average``, by each cell's weight."""
    share, top, left = per_pixel(weight, window), window[0].start, window[1].start
    for new, old, lift in zip(frame, average, motion.lift, strict=True):
        _blend(new, old, share, per_pixel(lift, window), np.float32(motion.gain), top, left)


@kernel
def _blend(
    frame: Floats, average: Floats, share: Floats, lift: Floats, gain: np.float32,
    top: int, left: int,
) -> None:  # fmt: skip
    for i in range(share.shape[0]):
        new, old = frame[top + i, left:], average[top + i, left:]
        for j in range(share.shape[1]):
            past = gain * old[j] + lift[i, j]
            new[j] = past + share[i, j] * (new[j] - past)
