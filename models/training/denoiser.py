"""Training the learned denoiser."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from .export import export, load_shipped
from .fitting import fit, quick_precision
from .networks import NoiseNet, band_powers, describe
from .run import Run
from .scenes import Scenes
from .synthesis import draw_pair, to_planes

_BATCH, _SIDE = 8, 96
# Mosaics are drawn for this many steps at a time. Each of their four crops is used twice.
_ROUND = 200


class DenoiserGraph(nn.Module):
    """denoiser.onnx: a tile and the frame's sample in, the tile's noise out."""

    def __init__(self) -> None:
        super().__init__()
        self.net = NoiseNet()

    def forward(self, noisy: Tensor, sample: Tensor) -> Tensor:
        return self.net(noisy, sample, describe(sample))[0]


def denoiser(run: Run) -> None:
    """Train and export."""
    graph, (seed, checkpoint) = DenoiserGraph(), run.start("denoiser")
    if run.shipped:
        load_shipped("denoiser", graph)
    steps, rate = (9_000, 6e-4) if run.shipped else (70_000, 1.5e-3)
    train(graph.net, run.scenes, run.steps or steps, rate, seed, checkpoint)
    noisy = torch.tensor([200.0, 0, 0])[:, None, None] + 15 * torch.randn(4, 3, 64, 64)
    free = {"noisy": {0: "tiles", 2: "height", 3: "width"}, "sample": {0: "samples"}}
    export("denoiser", graph, {"noisy": noisy, "sample": noisy}, ["noise"], free)


def train(
    net: NoiseNet, scenes: Scenes, steps: int, rate: float, seed: int, checkpoint: Path
) -> None:
    """Fit with a pixel loss only, weighted so that faint noise counts as much as strong noise."""
    net.to(memory_format=torch.channels_last)
    batches: Iterator[list[Tensor]] | None = None

    def loss(step: int) -> Tensor:
        nonlocal batches
        if batches is None or step % _ROUND == 0:
            batches = _round(scenes, np.random.default_rng([seed, step]))
        noisy, noise, sample, described, bands, power, mean = next(batches)
        with quick_precision():
            estimate, log_level, log_bands, bias = net(noisy, sample, described, _BATCH)
        error = (estimate - noise).square().mean((1, 2, 3))
        level_error = (log_level[:, 0] - torch.log(power.sqrt() + 0.5)).square()
        band_error = nn.functional.smooth_l1_loss(log_bands, bands, beta=0.3)
        bias_error = nn.functional.smooth_l1_loss(
            bias[:, 0], 10 * mean / (power.sqrt() + 3), beta=0.3
        )
        pixels = (error / (1 + (power * error.detach()) ** 0.3)).mean()
        return pixels + 0.15 * level_error.mean() + 0.15 * band_error + 0.15 * bias_error

    fit(net, loss, steps, rate, checkpoint)


def _round(scenes: Scenes, rng: np.random.Generator) -> Iterator[list[Tensor]]:
    frames = [_frame(scenes, rng) for _ in range(_BATCH * _ROUND // 8)]
    middle = slice(_SIDE // 2, _SIDE // 2 + _SIDE)
    for turned, top, left in np.ndindex(2, 2, 2):
        crop = slice(top * _SIDE, (top + 1) * _SIDE), slice(left * _SIDE, (left + 1) * _SIDE)
        for batch in rng.permutation(len(frames)).reshape(-1, _BATCH):
            noisy, noise, *rest = zip(*(frames[index] for index in batch), strict=True)
            images = [
                torch.stack([image[:, *window] for image in column])
                for column, window in ((noisy, crop), (noise, crop), (noisy, (middle, middle)))
            ]
            images = [image.flip(2, 3) for image in images] if turned else images
            packed = [image.contiguous(memory_format=torch.channels_last) for image in images]
            yield [*packed, *map(torch.stack, rest)]


def _frame(scenes: Scenes, rng: np.random.Generator) -> tuple[Tensor, ...]:
    noisy, clean = (torch.from_numpy(to_planes(x)) for x in draw_pair(scenes, rng, _SIDE, 2))
    noise = noisy - clean
    bands = torch.log(band_powers(noise[None]).mean((0, 2, 3)).sqrt() + 0.5)
    return noisy, noise, describe(noisy[None])[0], bands, noise.square().mean(), noise[0].mean()
