"""Images of any type and layout, brought onto the reference's scale."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Pixels
from ..errors import QuietframeError
from ..imaging.arrays import checked
from ..imaging.depth import full_range
from ..imaging.pixels import Frame
from .bands import bands

_LUMA = np.array([0.299, 0.587, 0.114])
# Beyond this, squares and their products would overflow.
_FARTHEST = 1e9


@dataclass(frozen=True, eq=False)
class Levels:
    """H×W×C values in their own type, and the span of them that stands for 255."""

    values: Pixels
    span: float

    def rows(self, rows: slice) -> Pixels:
        """Some rows in float64 on the 0–255 scale."""
        levels = self.values[rows].astype(np.float64)
        with np.errstate(over="ignore"):
            levels /= self.span / 255
        return levels.clip(-_FARTHEST, _FARTHEST, out=levels)

    def luma(self) -> Floats:
        """H×W brightness by BT.601, on the 0–255 scale."""
        luma = np.empty(self.values.shape[:2], np.float32)
        for rows in bands(luma.shape):
            levels = self.rows(rows)
            luma[rows] = levels @ _LUMA if levels.shape[2] == 3 else levels[..., 0]
        return luma


def align(
    images: Mapping[str, Pixels], data_range: float | None, whites: Mapping[str, int] | None = None
) -> tuple[list[Levels], float]:
    """The images without alpha, reference first, and the share of values that are known.

    ``whites`` holds the largest sample that a file declares, where that is not its type's.
    """
    (first, reference), *others = ((name, checked(image)) for name, image in images.items())
    frames = [Frame(reference, 1), *(Frame(image, 1) for _, image in others)]
    height, width = reference.shape[:2]
    channels = max(frame.channels for frame in frames)
    for name, image in others:
        if image.shape[:2] != (height, width):
            raise QuietframeError(
                "size_mismatch",
                f"The {first} is {width}×{height} and the {name} is "
                f"{image.shape[1]}×{image.shape[0]}. They must be the same size.",
            )
    for name, image in [(first, reference), *others]:
        if image.shape[2] < channels:
            raise QuietframeError(
                "size_mismatch", f"The {name} is grey, and cannot be compared with a colour image."
            )
    whites = whites or {}
    values = np.broadcast_to(frames[0].values, (height, width, channels))
    white = whites.get(first) or _white(reference.dtype, frames[0].values)
    span = float(data_range or white)
    gaps = _gaps(reference, channels) if frames[0].missing else None
    aligned = [Levels(values, span)]
    for (name, image), frame in zip(others, frames[1:], strict=True):
        if frame.missing and (gaps is None or (_gaps(image, channels) & ~gaps).any()):
            raise QuietframeError(
                "invalid_array",
                f"The {name} has NaN or infinite values where the {first} has none.",
            )
        own: float | None = whites.get(name)
        if own is None and image.dtype != reference.dtype:
            own = _white_beside(image.dtype, frame.values, reference.dtype, white)
        ratio = (own or white) / white
        theirs = np.broadcast_to(frame.values, values.shape)
        if gaps is not None:
            theirs = np.where(gaps, values * ratio, theirs)
        aligned.append(Levels(theirs, span * ratio))
    if gaps is not None and gaps.all():
        raise QuietframeError("invalid_array", f"The {first} has no finite values.")
    return aligned, 1.0 if gaps is None else 1 - float(gaps.mean())


def _gaps(image: Pixels, channels: int) -> Pixels:
    return np.asarray(~np.isfinite(image[..., :channels]))


def _has_white(dtype: np.dtype[np.generic]) -> bool:
    return dtype.kind == "u" and dtype.itemsize <= 2


def _white(dtype: np.dtype[np.generic], values: Pixels) -> float:
    """Floats and signed or 32-bit integers have no fixed white, so their values tell."""
    if _has_white(dtype):
        return full_range(dtype)
    low, high = float(values.min()), float(values.max())
    if dtype.kind == "f" and low >= -1 and high <= 2:
        return 1.0
    if low >= 0 and high <= 255:
        return 255.0
    return min(max(high - low or abs(high), 1e-30), 1e30)


def _white_beside(
    dtype: np.dtype[np.generic], values: Pixels, other: np.dtype[np.generic], other_white: float
) -> float:
    """The white of an image whose type is not the reference's."""
    if _has_white(dtype):
        return full_range(dtype) if _has_white(other) or other_white == 1 else other_white
    on_unit = dtype.kind == "f" and other.kind != "f" and _white(dtype, values) == 1
    return 1.0 if on_unit else other_white
