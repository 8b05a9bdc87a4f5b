"""The search's quality model: a context network run once, and a head run on every iterate."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from quietframe.arrays import Floats
from quietframe.denoisers.bregman import SplitBregman
from quietframe.runtime.models import model_input

from .export import export
from .fitting import fit
from .networks import CELL, NoiseNet
from .noise import draw_patches, trained_noise_net
from .scenes import Scenes

FEATURES = 12
# Errors far under one grey level are invisible. This also caps the quality at 0.92.
_FLOOR = 0.2
_RUNS = 6


class Head(nn.Module):
    """Estimates an iterate's squared error in each 8×8 cell.

    With x̂ the context's estimate of the truth x, ‖u − x‖² = e + v + 2ρ√(ev), where e = ‖u − x̂‖²
    is known, and the layers give x̂'s own error v and the correlation ρ of the two.
    """

    def __init__(self) -> None:
        super().__init__()
        self.describe = nn.Sequential(nn.Conv2d(98, 48, 1), nn.ReLU(), nn.Conv2d(48, FEATURES, 1))
        self.correlation = nn.Sequential(
            nn.Conv2d(FEATURES + 2, 16, 1), nn.ReLU(), nn.Conv2d(16, 1, 1)
        )
        self.correlation[-1].weight.data *= 0.1

    def cells(self, features: Tensor, log_level: Tensor, noise: Tensor) -> Tensor:
        """What the iterates of a patch share. The first channel is log v."""
        level = log_level[..., None, None] + torch.zeros_like(noise)
        cells = self.describe(torch.cat([features, level, torch.log(noise + 0.05) / 2], 1))
        return torch.cat([cells[:, :1] + level, cells[:, 1:]], 1)

    def forward(self, cells: Tensor, distance: Tensor, residual: Tensor) -> Tensor:
        """Each patch's squared error, given its cells' ‖u − x̂‖² and ‖f − u‖²."""
        seen = torch.log(torch.cat([distance, residual], 1) + 0.05) / 2
        rho = torch.tanh(self.correlation(torch.cat([cells, seen], 1)))
        variance = cells[:, :1].clamp(max=10).exp()
        error = distance + variance + 2 * rho * torch.sqrt(distance * variance + 1e-6)
        return error.mean((1, 2, 3)) + _FLOOR


class ContextGraph(nn.Module):
    """quality-context.onnx: all that depends on the noisy patches alone."""

    def __init__(self, net: NoiseNet, head: Head) -> None:
        super().__init__()
        self.net, self.head = net, head

    def forward(self, noisy: Tensor, sample: Tensor) -> tuple[Tensor, Tensor]:
        noise, features, log_level = self.net(noisy, sample)
        return noisy - noise, self.head.cells(features, log_level, _energy(noise))


class QualityGraph(nn.Module):
    """quality.onnx: an iterate's patches in, each one's estimated PSNR over 60 out."""

    def __init__(self, head: Head) -> None:
        super().__init__()
        self.head = head

    def forward(self, iterate: Tensor, noisy: Tensor, clean: Tensor, cells: Tensor) -> Tensor:
        error = self.head(cells, _energy(iterate - clean), _energy(noisy - iterate))
        return torch.log(255**2 / error) / (6 * float(np.log(10)))


def quality(scenes: Scenes, seed: int, checkpoints: Path) -> None:
    """Train and export both graphs."""
    net, head = trained_noise_net(scenes, seed, checkpoints), Head()
    train_head(head, net, scenes, 4000, 3000, seed, checkpoints / "quality.pt")
    noisy, iterate = torch.from_numpy(draw_patches(scenes, np.random.default_rng(seed)))
    context = ContextGraph(net, head)
    free = {"noisy": {0: "patches"}, "sample": {0: "samples"}}
    export("quality-context", context, {"noisy": noisy, "sample": noisy}, ["clean", "cells"], free)
    clean, cells = (output.detach() for output in context(noisy, noisy))
    inputs = {"iterate": iterate, "noisy": noisy, "clean": clean, "cells": cells}
    export("quality", QualityGraph(head), inputs, ["quality"], {k: {0: "patches"} for k in inputs})


def train_head(
    head: Head, net: NoiseNet, scenes: Scenes, frames: int, steps: int, seed: int, checkpoint: Path
) -> None:
    """Fit the head on ROF iterates, each labelled by its squared error against the truth."""
    rng = np.random.default_rng([seed, 1])
    examples = [_example(net, scenes, rng) for _ in range(frames)]
    columns = [torch.stack(column) for column in zip(*examples, strict=True)]

    def loss(step: int) -> Tensor:
        batch = np.random.default_rng([seed, 2, step]).integers(frames, size=24)
        features, log_level, noise, distance, residual, truth = (c[batch] for c in columns)
        cells = head.cells(*(x.flatten(0, 1) for x in (features.float(), log_level, noise)))
        cells = cells.unflatten(0, (len(batch), 1, 4)).expand(-1, _RUNS + 1, -1, -1, -1, -1)
        errors = head(*(x.flatten(0, 2) for x in (cells, distance, residual)))
        estimate = errors.view(len(batch), _RUNS + 1, 4).mean(2).log()
        miss = estimate - torch.log(truth + _FLOOR)
        # Only the order within a frame matters to the search, and most of all near the top.
        weight = (-3 * estimate.detach()).softmax(1)
        within = miss - (weight * miss).sum(1, keepdim=True)
        ordering = (weight * torch.sqrt(within.square() + 0.05**2)).sum(1).mean()
        return ordering + 0.2 * functional.smooth_l1_loss(miss, torch.zeros_like(miss), beta=0.3)

    fit(head, loss, steps, 3e-3, checkpoint)


@torch.no_grad()
def _example(net: NoiseNet, scenes: Scenes, rng: np.random.Generator) -> tuple[Tensor, ...]:
    noisy, clean = draw_patches(scenes, rng)
    iterates = torch.from_numpy(
        np.stack([noisy, *(_iterate(noisy, run, rng) for run in range(_RUNS))])
    )
    noise, features, log_level = net(iterates[0], iterates[0])
    distance = _energy((iterates - (iterates[0] - noise)).flatten(0, 1)).unflatten(0, (-1, 4))
    residual = _energy((iterates - iterates[0]).flatten(0, 1)).unflatten(0, (-1, 4))
    truth = (iterates - torch.from_numpy(clean)).square().mean((1, 2, 3, 4))
    return features.half(), log_level.expand(4, 1), _energy(noise), distance, residual, truth


def _iterate(noisy: Floats, run: int, rng: np.random.Generator) -> Floats:
    # λ is drawn without regard to the noise, or the residual would give the label away.
    lam = 0.5 * 200 ** ((run + rng.random()) / _RUNS)
    planes = noisy if noisy[:, 1:].any() else noisy[:, :1] / np.float32(3**0.5)
    return model_input(
        SplitBregman(np.ascontiguousarray(planes), lam).step(int(rng.integers(2, 18)))
    )


def _energy(difference: Tensor) -> Tensor:
    return functional.avg_pool2d(difference * difference, CELL).mean(1, keepdim=True)
