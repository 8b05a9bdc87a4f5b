"""Training the network that estimates a picture's noise."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from quietframe.arrays import Floats

from .fitting import fit
from .networks import NoiseNet
from .scenes import PATCH, Scenes
from .synthesis import draw_pair, to_planes

_BATCH = 16
# Mosaics are drawn for this many steps at a time, and each of their four patches is used once.
_ROUND = 20


def draw_patches(scenes: Scenes, rng: np.random.Generator) -> Floats:
    """One frame as 2×4×3×64×64: noisy and clean, four patches each."""
    pair = np.stack([to_planes(image) for image in draw_pair(scenes, rng)])
    quarters = pair.reshape(2, 3, 2, PATCH, 2, PATCH).transpose(0, 2, 4, 1, 3, 5)
    return quarters.reshape(2, 4, 3, PATCH, PATCH)


def trained_noise_net(scenes: Scenes, seed: int, checkpoints: Path) -> NoiseNet:
    """The network that the quality model and the denoiser share, trained in two cycles."""
    net = NoiseNet()
    _train(net, scenes, 11_000, 2e-3, seed, checkpoints / "noise-1.pt")
    _train(net, scenes, 22_000, 1.2e-3, seed + 1, checkpoints / "noise-2.pt")
    return net


def _train(
    net: NoiseNet, scenes: Scenes, steps: int, rate: float, seed: int, checkpoint: Path
) -> None:
    """Fit with a pixel loss only, weighted so that faint noise counts as much as strong noise."""
    net.to(memory_format=torch.channels_last)
    batches: Iterator[tuple[Tensor, int]] | None = None

    def loss(step: int) -> Tensor:
        nonlocal batches
        if batches is None or step % _ROUND == 0:
            batches = _round(scenes, np.random.default_rng([seed, step]))
        frames, patch = next(batches)
        noisy, noise = frames[:, 0], frames[:, 0] - frames[:, 1]
        power = noise.square().mean((1, 2, 3, 4))
        with torch.autocast("cpu", torch.bfloat16):
            estimate, _, log_level = net(
                _packed(noisy[:, patch]), _packed(noisy.flatten(0, 1)), _BATCH
            )
        error = (estimate - noise[:, patch]).square().mean((1, 2, 3))
        level_error = (log_level[:, 0] - torch.log(power.sqrt() + 0.5)).square()
        return (error / (0.8 + power**0.6)).mean() + 0.4 * level_error.mean()

    fit(net, loss, steps, rate, checkpoint)


def _round(scenes: Scenes, rng: np.random.Generator) -> Iterator[tuple[Tensor, int]]:
    frames = np.stack([draw_patches(scenes, rng) for _ in range(_BATCH * _ROUND // 4)])
    for patch in range(4):
        for batch in rng.permutation(len(frames)).reshape(-1, _BATCH):
            yield torch.from_numpy(frames[batch]), patch


def _packed(images: Tensor) -> Tensor:
    return images.contiguous(memory_format=torch.channels_last)
