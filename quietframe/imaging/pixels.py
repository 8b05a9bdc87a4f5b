"""A caller's array as the denoisers see it, and the way back to its own shape, type and units."""

import copy
from functools import cached_property
from typing import Any

import cv2
import numpy as np

from ..arrays import Floats, Pixels, Window
from ..denoisers.colour import from_planes, to_planes
from .arrays import checked
from .depth import Scale, working_scale
from .rounding import round_keeping_light

# Under a tiny data_range, squares of larger levels would overflow float32.
_FARTHEST = 1e9
_FEW_COUNTS = 64


class Frame:
    """Reads and writes windows of an image as planes, so that no whole float copy is needed.

    Alpha is set aside. RGB whose channels are all equal is one grey plane, and stays neutral.
    """

    def __init__(self, pixels: Pixels, data_range: float | None = None) -> None:
        self._source = checked(pixels)
        self._shape = pixels.shape
        self.height, self.width, stored = self._source.shape
        self._colours = 3 if stored >= 3 else 1
        self.values, self._missing = _fill_missing(self._source[..., : self._colours])
        if self._colours == 3 and _is_neutral(self.values):
            self.values = self.values[..., :1]
        self.channels: int = self.values.shape[2]
        self.scale = working_scale(self.values, data_range)
        self.data_range = self.scale.span
        self._plain = pixels.dtype == np.uint8 and self.data_range == 255

    @property
    def missing(self) -> int:
        """How many values are NaN or infinite."""
        return 0 if self._missing is None else int(self._missing.sum())

    @cached_property
    def is_counts(self) -> bool:
        """Whether it holds a few photons a pixel, which no tone curve has bent."""
        sample = self.values[:: self.height // 128 + 1, :: self.width // 128 + 1]
        if self._source.dtype == np.uint8:
            return bool(sample.max() <= _FEW_COUNTS // 2)
        return len(np.unique(sample)) <= _FEW_COUNTS

    @property
    def _arithmetic(self) -> type[np.floating[Any]]:
        """float32 is faster, and precise enough for small types that start at 0."""
        small = np.can_cast(self._source.dtype, np.float32) and 1e-6 < self.data_range < 1e9
        return np.float32 if small and self.scale.origin == 0 else np.float64

    def true_levels(self, window: Window) -> Floats:
        """A window as H×W×C grey or RGB on the working scale."""
        values = self.values[window]
        if self._plain:
            return values.astype(np.float32, order="C")
        wide = values.astype(self._arithmetic, order="C")
        wide -= self.scale.origin
        with np.errstate(over="ignore"):
            wide *= 255 / self.data_range
        return wide.clip(-_FARTHEST, _FARTHEST, out=wide).astype(np.float32, copy=False)

    def levels(self, window: Window) -> Floats:
        """As ``true_levels``, with values that are no part of the scene made harmless."""
        levels = self.true_levels(window)
        if self.scale.band:
            low, high = (
                (end - self.scale.origin) * 255 / self.data_range for end in self.scale.band
            )
            if (outside := (levels < low) | (levels > high)).any():
                # A dead or hot pixel would weigh more in a score than all the noise around it.
                levels.clip(low, high, out=levels)
                levels[outside] = cv2.medianBlur(levels, 3).reshape(levels.shape)[outside]
        return levels

    def planes(self, window: Window) -> Floats:
        """A window as C×H×W grey or opponent colour on the working scale."""
        return to_planes(self.levels(window))

    def on_scale(self, origin: float, span: float) -> "Frame":
        """This frame on an earlier one's scale, so that their levels can be compared."""
        other = copy.copy(self)
        other.scale, other.data_range = Scale(origin, span, self.scale.band), span
        other._plain = self._source.dtype == np.uint8 and (origin, span) == (0, 255)
        return other

    def like(self, image: Pixels) -> "Frame":
        """Another image of this shape and type, read on the same scale."""
        other = copy.copy(self)
        other._source = checked(image)
        other.values, other._missing = _fill_missing(other._source[..., : self.channels])
        return other

    def copy(self) -> Pixels:
        """The untouched image, to return or to ``write`` into."""
        return self._source.copy().reshape(self._shape)

    def write(self, image: Pixels, window: Window, planes: Floats) -> None:
        """Put planes into a ``copy``. Values that are no part of the scene stay as they were."""
        values: Pixels = from_planes(planes)
        if not self._plain:
            values = values.astype(self._arithmetic, copy=False)
            values *= self.data_range / 255
            values += self.scale.origin
        if image.dtype.kind == "f":
            values.clip(np.finfo(image.dtype).min, np.finfo(image.dtype).max, out=values)
        else:
            limits = np.iinfo(image.dtype)
            round_keeping_light(values)
            values.clip(limits.min, limits.max, out=values)
        np.copyto(self._target(image, window), values, "unsafe", where=self._in_scene(window))

    def replace(self, image: Pixels, window: Window, values: Pixels) -> int:
        """Put H×W×C values in the frame's own units into a ``copy``. Return how many differ."""
        differ = values != self.values[window]
        if self._missing is not None:
            differ &= ~self._missing[window][..., : self.channels]
        np.copyto(self._target(image, window), values, "unsafe", where=differ)
        return int(differ.sum())

    def _target(self, image: Pixels, window: Window) -> Pixels:
        return image.reshape(self._source.shape)[window][..., : self._colours]

    def _in_scene(self, window: Window) -> Pixels | bool:
        inside: Pixels | bool = True if self._missing is None else ~self._missing[window]
        if self.scale.band:
            values = self.values[window].astype(np.float64)
            inside = inside & (values >= self.scale.band[0]) & (values <= self.scale.band[1])
        return inside


def _is_neutral(rgb: Pixels) -> bool:
    # Colour frames nearly always give themselves away in the first, sparse look.
    views = [rgb[::37, ::41], *np.array_split(rgb, len(rgb) // 256 + 1)]
    return all((v[..., 0] == v[..., 1]).all() and (v[..., 1] == v[..., 2]).all() for v in views)


def _fill_missing(values: Pixels) -> tuple[Pixels, Pixels | None]:
    """Stand the mean of their surroundings in for NaNs and infinities, so they cannot spread."""
    if values.dtype.kind != "f" or np.isfinite(values).all():
        return values, None
    missing = ~np.isfinite(values)
    filled = np.where(missing, 0, values).astype(np.float64)
    known = filled[~missing]
    total = cv2.sepFilter2D(filled, -1, np.ones(5), np.ones(5)).reshape(values.shape)[missing]
    count = cv2.boxFilter((~missing).astype(np.uint8), -1, (5, 5), normalize=False)
    count = count.reshape(values.shape)[missing]
    elsewhere = np.median(known[:: known.size // 10_000 + 1]) if known.size else 0
    filled[missing] = np.where(count > 0, total / np.maximum(count, 1), elsewhere)
    return filled, missing
