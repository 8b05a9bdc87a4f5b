"""Ways to make RGB from an RGGB mosaic. Each leaves the noise a pattern of its own."""

from collections.abc import Callable

import cv2
import numpy as np

from ..arrays import Floats, Pixels


def sites(height: int, width: int) -> Floats:
    """H×W×3: 1 where the sensor measures that colour."""
    cell = np.array([[[1, 0, 0], [0, 1, 0]], [[0, 1, 0], [0, 0, 1]]], np.float32)
    return np.tile(cell, (height // 2 + 1, width // 2 + 1, 1))[:height, :width]


def bilinear(raw: Floats) -> Floats:
    """Each colour from its own nearest samples."""
    red, green, blue = _apart(raw)
    return np.dstack([_spread(red), _spread_green(green), _spread(blue)])


def malvar(raw: Floats) -> Floats:
    """Bilinear, corrected by the measured colour's curvature (Malvar, He and Cutler 2004)."""
    across, down = _curvatures(raw)
    corners = _filter(raw, [[-1, 0, -1], [0, 4, 0], [-1, 0, -1]])
    rgb, both = bilinear(raw), across + down
    for own, other, at in ((0, 2, 0), (2, 0, 1)):
        site, beside, below = (
            np.s_[at::2, at::2],
            np.s_[at::2, 1 - at :: 2],
            np.s_[1 - at :: 2, at::2],
        )
        rgb[*site, 1] += both[site] / 8
        rgb[*site, other] += both[site] * 3 / 16
        rgb[*beside, own] += (corners + across - down / 2)[beside] / 8
        rgb[*below, own] += (corners + down - across / 2)[below] / 8
    return rgb


def directional(raw: Floats, hardness: float) -> Floats:
    """Green along the calmer direction (Hamilton and Adams 1997). In noise it draws mazes."""
    estimates, calm = [], []
    for curvature, shape in zip(_curvatures(raw), ((1, 3), (3, 1)), strict=True):
        estimates.append(_filter(raw, np.reshape([0.5, 0, 0.5], shape)) + curvature / 4)
        slope = _filter(raw, np.reshape([1, 0, -1], shape))
        calm.append(np.abs(slope) + np.abs(curvature) + np.float32(1e-6))
    share = 0.5 + 0.5 * np.tanh(hardness * (calm[1] - calm[0]) / (calm[0] + calm[1]))
    mask = sites(*raw.shape)
    green = np.where(mask[..., 1] > 0, raw, share * estimates[0] + (1 - share) * estimates[1])
    red, blue = (green + _spread((raw - green) * mask[..., c]) for c in (0, 2))
    return np.dstack([red, green, blue])


def variable_gradients(raw: Floats) -> Floats:
    """OpenCV's VNG. It takes 8 bits, so the mosaic passes through a square root."""
    coded = np.rint(np.sqrt((raw + 0.05).clip(0, 1.2) / 1.2) * 255).astype(np.uint8)
    padded = cv2.copyMakeBorder(coded, 4, 4, 4, 4, cv2.BORDER_REFLECT_101)
    rgb = cv2.cvtColor(padded, cv2.COLOR_BayerRGGB2RGB_VNG)[4:-4, 4:-4]
    return np.asarray(np.square(rgb / np.float32(255)) * 1.2 - 0.05, np.float32)


DEMOSAICS: dict[str, Callable[[Floats], Floats]] = {
    "bilinear": bilinear,
    "malvar": malvar,
    "weighted": lambda raw: directional(raw, 2),
    "switched": lambda raw: directional(raw, 50),
    "vng": variable_gradients,
}


def _apart(raw: Floats) -> list[Floats]:
    mask = sites(*raw.shape)
    return [raw * mask[..., colour] for colour in range(3)]


def _curvatures(raw: Floats) -> tuple[Floats, Floats]:
    second = np.array([[-1, 0, 2, 0, -1]])
    return _filter(raw, second), _filter(raw, second.T)


def _spread(sparse: Floats) -> Floats:
    return _filter(sparse, np.outer([0.5, 1, 0.5], [0.5, 1, 0.5]))


def _spread_green(sparse: Floats) -> Floats:
    return _filter(sparse, [[0, 0.25, 0], [0.25, 1, 0.25], [0, 0.25, 0]])


def _filter(plane: Floats, taps: Pixels | list[list[float]]) -> Floats:
    return np.asarray(cv2.filter2D(plane, -1, np.asarray(taps, np.float32)), np.float32)
