"""The arithmetic of quietframe.denoisers.temporal around the networks, with gradients.

A frame is N×H/4×W/4×24: each cell's samples, as the kernels order them.
"""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from quietframe.arrays import Floats
from quietframe.denoisers.temporal import gate, shrinkage
from quietframe.denoisers.temporal.planes import CELL, Noise, Yuv

from .networks import Gate, Shrinker

_QUADS = [y // 2 * 2 + x // 2 for y, x in np.ndindex(4, 4)] + [0, 1, 2, 3] * 2
_SPREAD = functional.one_hot(torch.tensor(_QUADS)).T.float()
_TRANSFORM = torch.from_numpy(shrinkage.TRANSFORM)
_MEANS = functional.one_hot(torch.tensor(shrinkage.MEANS), shrinkage.SAMPLES).float()
_IS_MEAN = _MEANS.sum(0)


def to_cells(luma: Floats, chroma: Floats) -> Tensor:
    """From N×H×W luma and N×2×H/2×W/2 chroma."""
    parts = (
        functional.pixel_unshuffle(torch.from_numpy(np.ascontiguousarray(planes)), side)
        for planes, side in ((luma[:, None], CELL), (chroma, 2))
    )
    return torch.cat(list(parts), 1).movedim(1, 3).contiguous()


def _to_planes(cells: Tensor, side: int) -> Floats:
    planes = functional.pixel_shuffle(cells.detach().movedim(3, 1), side)
    return np.asarray(planes.contiguous().numpy(), np.float32)


def gate_features(
    frames: list[Yuv], average: Tensor, variance: Tensor, noises: list[Noise]
) -> Tensor:
    """What the gate reads, made by the product's own kernels."""
    features = np.empty((*variance.shape[:3], gate.FEATURES), np.uint8)
    lumas, chromas = _to_planes(average[..., :16], CELL), _to_planes(average[..., 16:], 2)
    pasts = zip(lumas[:, 0], chromas, _to_planes(variance, 2)[:, 0], strict=True)
    for frame, (*planes, shares), noise, own in zip(frames, pasts, noises, features, strict=True):
        past, rows = gate.Past(Yuv(*planes), shares), slice(0, len(own))
        gate.surroundings(gate.differences(frame, past, noise, own, rows), noise, own)
    return (torch.from_numpy(features).movedim(3, 1).float() - gate.ZERO) / gate.STEPS


def blend(
    net: Gate, features: Tensor, frame: Tensor, average: Tensor, variance: Tensor
) -> tuple[Tensor, Tensor]:
    """The next average and its variance."""
    moved, repeats = net(features).movedim(1, 3).sigmoid().split(4, 3)
    still = (1 - repeats) * variance / (1 + variance)
    new = still + (1 - still) * moved
    old = (1 - new) * variance.sqrt()
    return average.lerp(frame, new @ _SPREAD), new * new + old * old + 2 * new * old * repeats


def clean(net: Shrinker, average: Tensor, variance: Tensor, noises: list[Noise]) -> Tensor:
    """The average without its noise."""
    units = torch.from_numpy(np.stack([n.units.repeat([16, 8]) for n in noises]))[:, None, None]
    hints = torch.tensor(np.stack([n.hints[:3] for n in noises]), dtype=torch.float32)
    cells = average @ _TRANSFORM.T
    margin, means = [shrinkage.SURROUND // 2] * 4, (cells @ _MEANS.T).movedim(3, 1)
    around = functional.pad(means, margin, mode="replicate")
    around = functional.avg_pool2d(around, shrinkage.SURROUND, 1).movedim(1, 3) @ _MEANS
    size = (variance.mean(3, keepdim=True) + shrinkage.LEAST_VARIANCE).sqrt()
    detail = cells - around
    features = [
        detail / (2 * units * (size * (1 - _IS_MEAN) + 2 * _IS_MEAN)),
        3 * variance.sqrt() - 2,
        cells[..., :1] / 256 - 1.5,
        hints[:, None, None].expand(*size.shape[:3], -1),
    ]
    most = 127 / shrinkage.STEPS
    verdicts = net(torch.cat(features, 3).clamp(-most, most).movedim(3, 1)).movedim(1, 3)
    kept, added = verdicts.split(shrinkage.SAMPLES, 3)
    added = added * size * (units * (1 + _IS_MEAN) / 4)
    return (around + kept.sigmoid() * detail + added) @ _TRANSFORM
