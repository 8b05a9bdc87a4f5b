"""A running average of a fixed camera's frames, which starts afresh wherever something moves."""

import io
import struct
from dataclasses import dataclass

import cv2
import imagecodecs
import numpy as np

from ..arrays import Floats, Pixels, Window
from ..runtime.compiled import kernel
from .motion import CELL, Motion

# A new frame always counts this much, so that what changes too slowly to detect still arrives.
_LEAST_WEIGHT = 0.13
# The finest step in which levels are stored is one over this.
_FINEST = 32
# A variance is stored in a byte, as its logarithm.
_LOG_ZERO, _LOG_STEPS = 24, 36
MAGIC, _HEADER = b"QFA2", struct.Struct("<4s5If")


@dataclass(frozen=True)
class Average:
    """C×H×W planes, and for each cell their noise variance as a share of one frame's."""

    planes: Floats
    variance: Floats
    noise: float = 0
    """One frame's RMS, which says how finely the planes are worth storing."""

    @classmethod
    def of(cls, planes: Floats, noise: float) -> "Average":
        """The average of one frame."""
        cells = [-(-side // CELL) for side in planes.shape[1:]]
        return cls(planes, np.ones(cells, np.float32), noise)

    def to_bytes(self) -> bytes:
        """A header, then Zstandard: the planes' steps along each row, and the variance's log.

        The planes are rounded more finely than a new frame's noise moves them, so they still
        converge.
        """
        deep = float(np.percentile(self.variance[::4, ::4], 10))
        step = np.float32(max(self.noise * min(deep / 2, 0.125), 1 / _FINEST))
        stream = np.empty(2 * self.planes.size + self.variance.size, np.uint8)
        _pack(np.ascontiguousarray(self.planes).reshape(-1), 1 / step, stream)
        levels = np.rint(_LOG_ZERO - _LOG_STEPS * np.log(self.variance)).clip(0, 255)
        stream[2 * self.planes.size :] = levels.ravel()
        header = _HEADER.pack(MAGIC, *self.planes.shape, *self.variance.shape, step)
        return header + imagecodecs.zstd_encode(stream.tobytes(), level=1)

    @classmethod
    def from_bytes(cls, data: bytes) -> "Average":
        """The inverse of ``to_bytes``. It also reads version 1: NPY arrays of int16 and float16."""
        if not data.startswith(MAGIC):
            arrays = io.BytesIO(data)
            planes = np.load(arrays, allow_pickle=False) * np.float32(1 / _FINEST)
            return cls(planes, np.load(arrays, allow_pickle=False).astype(np.float32))
        _, *shape, rows, columns, step = _HEADER.unpack_from(data)
        stream = np.frombuffer(imagecodecs.zstd_decode(data[_HEADER.size :]), np.uint8)
        planes = np.empty(shape, np.float32)
        levels = stream[2 * planes.size :].reshape(rows, columns)
        _unpack(stream, np.float32(step), planes.reshape(-1))
        return cls(planes, np.exp((_LOG_ZERO - levels.astype(np.float32)) / _LOG_STEPS))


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
def _pack(values: Floats, scale: np.float32, stream: Pixels) -> None:
    """Differences as 0, −1, 1, −2…: all their low bytes, and then the high ones, mostly zero."""
    last = 0
    for i in range(len(values)):
        level = int(np.rint(min(max(values[i] * scale, -32768), 32767)))
        change = (level - last + 32768) % 65536 - 32768
        folded, last = (change << 1) ^ (change >> 63), level
        stream[i], stream[len(values) + i] = folded & 255, folded >> 8


@kernel
def _unpack(stream: Pixels, step: np.float32, values: Floats) -> None:
    level = 0
    for i in range(len(values)):
        folded = int(stream[i]) + 256 * int(stream[len(values) + i])
        level = (level + ((folded >> 1) ^ -(folded & 1)) + 32768) % 65536 - 32768
        values[i] = level * step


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
