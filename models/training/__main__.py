"""``make train``: train each model from a seed, resuming from checkpoints, and export it."""

import argparse
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np
import torch

from .export import export
from .networks import NoiseNet
from .noise import draw_patches, train_noise_net
from .quality import ContextGraph, Head, QualityGraph, train_head
from .scenes import Scenes


def quality(scenes: Scenes, seed: int, checkpoints: Path) -> None:
    net, head = NoiseNet(), Head()
    train_noise_net(net, scenes, 11000, 2e-3, seed, checkpoints / "quality-context.pt")
    train_head(head, net, scenes, 4000, 3000, seed, checkpoints / "quality.pt")
    noisy, iterate = torch.from_numpy(draw_patches(scenes, np.random.default_rng(seed)))
    context = ContextGraph(net, head)
    free = {"noisy": {0: "patches"}, "sample": {0: "samples"}}
    export("quality-context", context, {"noisy": noisy, "sample": noisy}, ["clean", "cells"], free)
    clean, cells = (output.detach() for output in context(noisy, noisy))
    inputs = {"iterate": iterate, "noisy": noisy, "clean": clean, "cells": cells}
    export("quality", QualityGraph(head), inputs, ["quality"], {k: {0: "patches"} for k in inputs})


RECIPES: dict[str, Callable[[Scenes, int, Path], None]] = {"quality": quality}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m models.training", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds train/")
    parser.add_argument("only", nargs="*", help=f"any of: {', '.join(RECIPES)}")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--checkpoints", type=Path, default=Path("checkpoints"))
    arguments = parser.parse_args()
    if unknown := set(arguments.only) - set(RECIPES):
        parser.error(f"no such model: {', '.join(unknown)}")
    # One thread fixes the order of sums, so a seed gives the same weights on the same hardware.
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    arguments.checkpoints.mkdir(parents=True, exist_ok=True)
    scenes = Scenes(arguments.data)
    for name in arguments.only or RECIPES:
        torch.manual_seed(arguments.seed)
        RECIPES[name](scenes, arguments.seed, arguments.checkpoints)


main()
