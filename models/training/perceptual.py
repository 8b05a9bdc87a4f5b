"""Training the perceptual score on ladders of distortion."""

from functools import lru_cache, partial

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from quietframe.arrays import Floats, Pixels

from .distortions import blur, jpeg, white_noise
from .export import export, load_shipped
from .fitting import fit, quick_precision
from .ladders import RUNGS, SIDE, Ladders, make_ladders
from .perceptual_net import PerceptualNet
from .run import Run
from .scenes import PATCH

_STEPS = 10000
# Each stage's name, steps, learning rate, and its ladders: in all, and of a camera's faults.
_STAGES = [
    ("", _STEPS, 1.5e-3, 2000, 0),
    ("-polished", 1000, 2.5e-4, 2000, 0),
    ("-cameras", 3500, 5e-4, 1400, 500),
]
_PAIRS, _BAG = 12, 4
# Once the scale is learnt, some bags also get a copy that is only just worse.
_NUDGE_FROM, _NUDGED = 5000, 5


def perceptual(run: Run) -> None:
    """Train and export. From the shipped weights, only the last stage is run again."""
    scenes, checkpoints, (seed, checkpoint) = run.scenes, run.checkpoints, run.start("perceptual")
    net, done = PerceptualNet().to(memory_format=torch.channels_last), 0

    @lru_cache(maxsize=1)
    def ladders(count: int, filmed: int) -> Ladders:
        cache = checkpoints / f"{checkpoint.stem}-ladders-{count}-{filmed}.npz"
        return make_ladders(scenes, count, seed, cache, filmed)

    def loss(count: int, filmed: int, first: int, step: int) -> Tensor:
        step += first
        rng, nudged = np.random.default_rng([seed, step]), _NUDGED * (step >= _NUDGE_FROM)
        bags, labels = _draw(ladders(count, filmed), nudged // 2, rng)
        bags += [_nudge(bag, rng) for bag in bags[: 2 * nudged : 2]]
        if step >= _STEPS:
            # Softening a good but grainy photo must not pass for an improvement either.
            for pair in np.flatnonzero(labels[:nudged, 0] > 0.8)[::2]:
                bags[2 * _PAIRS + pair] = _soften(bags[2 * pair], rng)
        return _loss(net, _tensor(bags), torch.from_numpy(labels))

    if run.shipped:
        load_shipped("perceptual", net)
        done = _STEPS
    for stage, steps, rate, count, filmed in _STAGES[-1:] if run.shipped else _STAGES:
        saved = checkpoint.with_stem(checkpoint.stem + stage)
        fit(net, partial(loss, count, filmed, done), run.steps or steps, rate, saved)
        done += steps
    patches = _tensor(_draw(ladders(count, filmed), 0, np.random.default_rng(seed))[0])
    free = {"patches": {0: "patches"}}
    export("perceptual", net, {"patches": patches}, ["quality", "evidence"], free)


def _draw(ladders: Ladders, from_top: int, rng: Generator) -> tuple[list[Pixels], Floats]:
    """Pairs of rungs, the milder first, as bags of the same few patches; and their labels.

    The first ``from_top`` pairs begin at their ladder's top rung.
    """
    bags: list[Pixels] = []
    labels = np.empty((_PAIRS, 2), np.float32)
    for pair, index in enumerate(rng.integers(len(ladders.labels), size=_PAIRS)):
        milder = 0 if pair < from_top else rng.integers(RUNGS - 1)
        rungs = np.array([milder, min(RUNGS - 1, milder + rng.choice([1, 1, 1, 2]))])
        labels[pair] = ladders.labels[index, rungs]
        # Most frames keep their codec's block grid, but a cropped one does not.
        grid = 16 if rng.random() < 0.85 else 1
        corners = grid * rng.integers((SIDE - PATCH) // grid + 1, size=(_BAG, 2))
        down, across = rng.choice([-1, 1], 2)
        cuts = [ladders.pictures[index, rungs, y : y + PATCH, x : x + PATCH] for y, x in corners]
        bags.extend(np.stack(cuts, axis=1)[:, :, ::down, ::across])
    return bags, labels


def _nudge(bag: Pixels, rng: Generator) -> Pixels:
    """Add faint noise or mild compression, either of which could pass for detail or cleanliness."""
    spoil = white_noise if rng.random() < 0.8 else jpeg
    return spoil(np.vstack(list(bag)), rng.uniform(0.04, 0.28), rng).reshape(bag.shape)


def _soften(bag: Pixels, rng: Generator) -> Pixels:
    severity = rng.uniform(0.08, 0.28)
    return np.stack([blur(patch, severity, rng) for patch in bag])


def _tensor(bags: list[Pixels]) -> Tensor:
    return torch.from_numpy(np.concatenate(bags).transpose(0, 3, 1, 2).astype("f", order="C"))


def _loss(net: PerceptualNet, patches: Tensor, labels: Tensor) -> Tensor:
    with quick_precision():
        quality, evidence = (output.view(-1, _BAG) for output in net(patches))
    scores = (quality * evidence).sum(1) / evidence.sum(1)
    pooled, nudged = scores[: 2 * _PAIRS].view(_PAIRS, 2), scores[2 * _PAIRS :]
    target = 0.02 + 0.96 * labels
    drop, true_drop = pooled[:, 0] - pooled[:, 1], target[:, 0] - target[:, 1]
    # Where a second distortion hides the first, as blur hides noise, no order is demanded.
    ordered = (true_drop > 0) | ((true_drop > -0.02) & (target[:, 1] < 0.2))
    margin = (0.5 * true_drop).clamp(0.004, 0.025)
    ranking = ((margin - drop).relu() * ordered).mean()
    ranking += (0.005 + nudged - pooled[: len(nudged), 0]).relu().sum() / _NUDGED
    # Holding each patch near the label too keeps the heat map readable.
    alone = (quality[: 2 * _PAIRS] - target.view(-1, 1)).abs().mean()
    errors = (pooled - target).abs().mean() + 0.5 * (drop - true_drop).abs().mean()
    return errors + 0.1 * alone + 6 * ranking
