"""``make train``: train each model, from a seed or from its shipped weights, and export it."""

import argparse
from collections.abc import Callable
from pathlib import Path

import cv2
import torch

from .denoiser import denoiser
from .perceptual import perceptual
from .quality import quality
from .run import Run
from .scenes import Scenes
from .temporal.recipe import temporal, temporal_light

RECIPES: dict[str, Callable[[Run], None]] = {
    # The quality model learns to judge the denoiser, so that comes first.
    "denoiser": denoiser,
    "quality": quality,
    "temporal": temporal,
    "temporal-light": temporal_light,
    "perceptual": perceptual,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m models.training", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds train/")
    parser.add_argument("only", nargs="*", help=f"any of: {', '.join(RECIPES)}")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--checkpoints", type=Path, default=Path("checkpoints"))
    parser.add_argument("--shipped", action="store_true", help="go on from the shipped weights")
    parser.add_argument("--steps", type=int, help="in place of each recipe's own count")
    arguments = parser.parse_args()
    if unknown := set(arguments.only) - set(RECIPES):
        parser.error(f"no such model: {', '.join(unknown)}")
    # One thread fixes the order of sums, so a seed gives the same weights on the same hardware.
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    cv2.setNumThreads(1)
    arguments.checkpoints.mkdir(parents=True, exist_ok=True)
    scenes = Scenes(arguments.data)
    run = Run(scenes, arguments.seed, arguments.checkpoints, arguments.shipped, arguments.steps)
    for name in [name for name in RECIPES if name in (arguments.only or RECIPES)]:
        torch.manual_seed(arguments.seed)
        RECIPES[name](run)


main()
