"""What the recurrent denoiser works on: 4:2:0 planes, and the size of their noise."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from ...arrays import Floats, Pixels

CELL = 4
"""The networks see a frame in cells of this many pixels a side, and each cell in four quads."""
MULTIPLE = 16
"""Of the planes' sides, which the U-Net's coarsest scale needs."""


Levels = tuple[tuple[float, float], tuple[float, float]]
"""For luma and for chroma, the gain and offset that take a source's values to video's range."""
VIDEO_RANGE: Levels = (1, 0), (1, 0)
FULL_RANGE: Levels = (219 / 255, 16), (224 / 255, 128 * 31 / 255)


class Yuv(NamedTuple):
    """H×W luma and 2×H/2×W/2 chroma on 0–255. Grey has neutral chroma."""

    luma: Floats
    chroma: Floats


class Picture(NamedTuple):
    """A frame whose sides are padded to ``MULTIPLE``, in video's range of levels."""

    yuv: Yuv
    colour: Floats | None
    """2×H×W chroma, when the source has more of it than 4:2:0."""

    @classmethod
    def read(cls, planes: Sequence[Pixels], levels: Levels) -> "Picture":
        """From luma alone, or with chroma of any subsampling."""
        rows, columns = planes[0].shape
        height, width = (-(-side // MULTIPLE) * MULTIPLE for side in (rows, columns))
        luma = np.empty((height, width), np.float32)
        chroma = np.empty((2, height // 2, width // 2), np.float32)
        _fill(luma, planes[0], *levels[0])
        colour = None
        if len(planes) == 1:
            chroma[:] = 128
        elif planes[1].shape == (-(-rows // 2), -(-columns // 2)):
            for half, plane in zip(chroma, planes[1:], strict=True):
                _fill(half, plane, *levels[1])
        else:
            colour = np.empty((2, height, width), np.float32)
            for half, whole, plane in zip(chroma, colour, planes[1:], strict=True):
                _fill(whole, _resized(plane, (rows, columns)), *levels[1])
                half[:] = _resized(whole, half.shape)
        return cls(Yuv(luma, chroma), colour)

    def write(self, planes: Sequence[Pixels], levels: Levels) -> None:
        """Round into planes of 8 or 16 bits like those that were read."""
        rows, columns = planes[0].shape
        depth = cv2.CV_8U if planes[0].itemsize == 1 else cv2.CV_16U
        chroma: Iterable[Pixels] = self.yuv.chroma
        if self.colour is not None:
            chroma = (_resized(whole[:rows, :columns], planes[1].shape) for whole in self.colour)
        for index, (target, plane) in enumerate(zip(planes, (self.yuv.luma, *chroma))):  # noqa: B905
            gain, offset = levels[min(index, 1)]
            own = plane[: len(target), : target.shape[1]]
            cv2.addWeighted(own, 1 / gain, own, 0, -offset / gain, target, depth)

    @property
    def planes(self) -> list[Floats]:
        return [self.yuv.luma, *self.yuv.chroma, *(() if self.colour is None else self.colour)]

    @classmethod
    def of(cls, planes: list[Floats]) -> "Picture":
        """The inverse of ``planes``."""
        colour = np.stack(planes[3:]) if planes[3:] else None
        return cls(Yuv(planes[0], np.stack(planes[1:3])), colour)


class Noise(NamedTuple):
    """One frame's noise: its RMS in luma and in chroma, and how much of each is coarse."""

    luma: float
    chroma: float
    coarse_luma: float
    coarse_chroma: float

    @property
    def units(self) -> Floats:
        """What differences in luma and in chroma are measured in."""
        return np.array([self.luma + 0.7, self.chroma + 0.7], np.float32)

    def following(self, earlier: "Noise | None") -> "Noise":
        """This reading, steadied by the last unless it has jumped. A codec's frames differ."""
        if not earlier or abs(np.log(self.units / earlier.units)).max() > 0.4:
            return self
        return Noise(*((a + b) / 2 for a, b in zip(self, earlier, strict=True)))

    @property
    def hints(self) -> Pixels:
        """As the networks read it: four numbers of about ±2."""
        luma, chroma = np.log(self.units)
        coarse = 4 * np.sqrt([self.coarse_luma, self.coarse_chroma]) - 2
        return np.array([luma - 2, chroma - luma, *coarse]).clip(-3, 3)


def quantile(values: Floats, share: float) -> float:
    """The nearest value. For the few that each frame asks about, NumPy's own is mostly overhead."""
    return float(np.sort(values, axis=None)[int(share * values.size)])


def _fill(target: Floats, plane: Pixels, gain: float, offset: float) -> None:
    rows, columns = plane.shape
    cv2.addWeighted(plane, gain, plane, 0, offset, target[:rows, :columns], cv2.CV_32F)
    # Mirrored noise still looks like noise. A repeated edge would look like streaks.
    if columns < target.shape[1]:
        target[:rows, columns:] = target[:rows, _mirrored(columns, target.shape[1])]
    if rows < len(target):
        target[rows:] = target[_mirrored(rows, len(target))]


def _resized(plane: Pixels, shape: tuple[int, ...]) -> Pixels:
    if plane.shape == shape:
        return plane
    return cv2.resize(plane, shape[::-1], interpolation=cv2.INTER_AREA)


@lru_cache
def _mirrored(length: int, padded: int) -> Pixels:
    return np.pad(np.arange(length), (0, padded - length), "symmetric")[length:]
