"""Training the search's quality model: a context run once, and a head run on every iterate."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from quietframe.arrays import Floats, Pixels
from quietframe.quality.bands import BANDS, CELLS, DESCRIPTORS
from quietframe.runtime.models import Model

from .examples import JUDGED, ROF_RUNS, draw_example, draw_survey
from .export import MODELS, export, load_shipped
from .fitting import fit
from .judge import FLOOR, ContextNet, Head
from .run import Run

_BATCH, _SURVEYS = 14, 28


class ContextGraph(nn.Module):
    """quality-context.onnx: all that depends on the noisy patches alone."""

    def __init__(self) -> None:
        super().__init__()
        self.net = ContextNet()

    def forward(self, described: Tensor) -> tuple[Tensor, Tensor]:
        noise, cells = self.net(described[None])
        return noise.reshape(-1, CELLS**2, noise.shape[2]), cells.reshape(
            -1, CELLS**2, cells.shape[2]
        )


class QualityGraph(nn.Module):
    """quality.onnx: an iterate's measures in, each patch's estimated PSNR over 60 out."""

    def __init__(self) -> None:
        super().__init__()
        self.head = Head()

    def forward(self, measures: Tensor, cells: Tensor) -> Tensor:
        errors = self.head(cells, measures.flatten(2).transpose(1, 2))
        error = errors.sum(2).mean(1) + FLOOR
        return torch.log(255**2 / error) / (6 * float(np.log(10)))


def quality(run: Run) -> None:
    """Train both graphs, on iterates of ROF and of the shipped denoiser, and export them."""
    context, graph, (seed, checkpoint) = ContextGraph(), QualityGraph(), run.start("quality")
    if run.shipped:
        load_shipped("quality-context", context)
        load_shipped("quality", graph)
    steps, rng = run.steps or 16_000, np.random.default_rng([seed, 1])
    denoise = Model("denoiser", (MODELS / "denoiser.onnx").read_bytes()).run

    def estimate(noisy: Floats, sample: Floats) -> Floats:
        return denoise({"noisy": noisy, "sample": sample})[0]

    examples = _columns([draw_example(run.scenes, estimate, rng) for _ in range(steps * 3 // 2)])
    surveys = _columns([draw_survey(run.scenes, rng) for _ in range(steps * 2)])
    train(
        context.net,
        graph.head,
        examples,
        surveys,
        steps,
        6e-4 if run.shipped else 1.5e-3,
        seed,
        checkpoint,
    )
    described = examples[0][0].float()
    free = {0: "patches"}
    export(
        "quality-context",
        context,
        {"described": described},
        ["noise", "cells"],
        {"described": free},
    )
    measures = examples[2][0, 3].float().square().reshape(JUDGED, CELLS, CELLS, -1).movedim(3, 1)
    inputs = {"measures": measures, "cells": context(described)[1][:JUDGED].detach()}
    export("quality", graph, inputs, ["quality"], dict.fromkeys(inputs, free))


def train(
    context: ContextNet, head: Head, examples: Sequence[Tensor], surveys: Sequence[Tensor],
    steps: int, rate: float, seed: int, checkpoint: Path,
) -> None:  # fmt: skip
    """Fit both on the stacked columns of ``draw_example`` and ``draw_survey``."""

    def loss(step: int) -> Tensor:
        rng = np.random.default_rng([seed, step])
        described, true_noise, roots, truth = _pick(examples, _BATCH, rng)
        more, more_noise = _pick(surveys, _SURVEYS, rng)
        # Each frame is seen with some patches missing, or the context learns frames by heart.
        kept = [*range(JUDGED), *(JUDGED + rng.permutation(9 - JUDGED))[: rng.integers(2, 6)]]
        true_noise = torch.cat([true_noise, more_noise[:, (order := rng.permutation(9))]])[:, kept]
        noise, cells = context(_jittered(torch.cat([described, more[:, order]])[:, kept], rng))
        noise = _by_patch(noise)
        level = torch.log((noise.sum(2).mean(1) + FLOOR) / (true_noise.sum(2).mean(1) + FLOOR))
        errors = _by_patch(head(cells[:_BATCH, None, : JUDGED * CELLS**2], roots * roots.abs()))
        estimate, true = (torch.log(e.sum(3).mean(2) + FLOOR) for e in (errors, truth))
        # The search needs the order of a frame's iterates, and most of all near the top.
        weight = ((-3 * estimate.detach()).softmax(1) + (-3 * true).softmax(1)) / 2
        miss = estimate - true
        ordering = (weight * _size(miss - (weight * miss).sum(1, keepdim=True))).sum(1).mean()
        regret = sum(_regret(estimate[:, :n], true[:, :n]) for n in (1 + ROF_RUNS, true.shape[1]))
        gain = (weight * _size(miss - miss[:, :1])).sum(1).mean()
        bands = 2 * _band_miss(noise, true_noise) + _band_miss(errors, truth)
        return (
            ordering
            + 0.5 * regret
            + 0.25 * gain
            + 0.15 * (_size(miss).mean() + 2 * _size(level).mean())
            + 0.3 * bands
        )

    fit(nn.ModuleList([context, head]), loss, steps, rate, checkpoint)


def _columns(rows: list[list[Pixels]]) -> list[Tensor]:
    return [torch.from_numpy(np.stack(column)) for column in zip(*rows, strict=True)]


def _pick(columns: Sequence[Tensor], count: int, rng: np.random.Generator) -> list[Tensor]:
    batch = rng.integers(len(columns[0]), size=count)
    return [column[batch].float() for column in columns]


def _jittered(described: Tensor, rng: np.random.Generator) -> Tensor:
    """Each frame's colour and fine statistics, a little off, as on a camera never seen."""
    spread = np.where(np.arange(DESCRIPTORS) > BANDS, 0.04, 0.0)
    spread[-1] = 0
    jitter = rng.normal(0, spread, (len(described), 1, DESCRIPTORS)).astype(np.float32)
    return described + torch.from_numpy(jitter)[..., None, None]


def _by_patch(cells: Tensor) -> Tensor:
    return cells.unflatten(-2, (-1, CELLS**2)).mean(-2)


def _size(miss: Tensor) -> Tensor:
    return torch.sqrt(miss.square() + 0.03**2)


def _regret(estimate: Tensor, true: Tensor) -> Tensor:
    """What a choice by the estimates loses against the best iterate."""
    return ((-25 * estimate).softmax(1) * (true - true.amin(1, keepdim=True))).sum(1).mean()


def _band_miss(estimate: Tensor, true: Tensor) -> Tensor:
    floor = 0.03 * true.sum(-1, keepdim=True) + FLOOR / 4
    return _size(torch.log((estimate + floor) / (true + floor))).mean()
