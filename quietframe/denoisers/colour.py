"""Opponent colour: an orthonormal luma axis and two chroma axes, so errors keep their size."""

import numpy as np

from ..arrays import Floats, Pixels
from ..runtime.compiled import kernel

OPPONENT = (np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])).astype(
    np.float32
)

# Scenes have less detail in chroma than in luma, so its gradients cost more.
_CHROMA_WEIGHT = 2.0


def gradient_weights(channels: int) -> Floats:
    """How much each channel's gradient counts in the total variation that they share."""
    return np.array([1, _CHROMA_WEIGHT, _CHROMA_WEIGHT][:channels], np.float32)


def to_planes(levels: Floats) -> Floats:
    """H×W×C grey or RGB to C×H×W grey or opponent colour."""
    height, width, channels = levels.shape
    if channels == 1:
        return levels.reshape(1, height, width)
    planes = np.empty((3, height, width), np.float32)
    _split(np.ascontiguousarray(levels).reshape(-1), planes.reshape(3, -1))
    return planes


def from_planes(planes: Floats) -> Floats:
    """The inverse of ``to_planes``, always as a new array."""
    channels, height, width = planes.shape
    if channels == 1:
        return planes[0, ..., None].copy()
    levels = np.empty((height, width, 3), np.float32)
    _merge(np.ascontiguousarray(planes).reshape(3, -1), levels.reshape(-1))
    return levels


def recombine(matrix: Pixels, *planes: Floats) -> Floats:
    """Three planes in other colours, by the first three rows of an affine 4×4 matrix."""
    mixed = np.empty((3, *planes[0].shape), np.float32)
    flat = (np.ascontiguousarray(plane).reshape(-1) for plane in planes)
    _recombine(matrix.astype(np.float32), tuple(flat), mixed.reshape(3, -1))
    return mixed


@kernel
def _recombine(matrix: Floats, planes: tuple[Floats, ...], mixed: Floats) -> None:
    first, second, third = planes
    for row in range(3):
        a, b, c, offset = matrix[row]
        for i in range(len(first)):
            mixed[row, i] = a * first[i] + b * second[i] + c * third[i] + offset


@kernel
def _split(rgb: Floats, planes: Floats) -> None:
    for i in range(planes.shape[1]):
        red, green, blue = rgb[3 * i], rgb[3 * i + 1], rgb[3 * i + 2]
        planes[0, i] = (red + green + blue) * OPPONENT[0, 0]
        planes[1, i] = (red - blue) * OPPONENT[1, 0]
        planes[2, i] = ((red - green) + (blue - green)) * OPPONENT[2, 0]


@kernel
def _merge(planes: Floats, rgb: Floats) -> None:
    for i in range(planes.shape[1]):
        luma, warmth = planes[0, i] * OPPONENT[0, 0], planes[1, i] * OPPONENT[1, 0]
        tint = planes[2, i] * OPPONENT[2, 0]
        rgb[3 * i] = luma + tint + warmth
        rgb[3 * i + 1] = luma - tint - tint
        rgb[3 * i + 2] = luma + tint - warmth
