"""The learned denoiser: the quality model's U-Net, on tiles of any size."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from .export import export
from .networks import NoiseNet
from .noise import draw_patches, trained_noise_net
from .scenes import Scenes


class DenoiserGraph(nn.Module):
    """denoiser.onnx: a tile and the frame's sample in, the tile's noise out."""

    def __init__(self, net: NoiseNet) -> None:
        super().__init__()
        self.net = net

    def forward(self, noisy: Tensor, sample: Tensor) -> Tensor:
        return self.net(noisy, sample)[0]


def denoiser(scenes: Scenes, seed: int, checkpoints: Path) -> None:
    """Train and export."""
    net = trained_noise_net(scenes, seed, checkpoints)
    noisy = torch.from_numpy(draw_patches(scenes, np.random.default_rng(seed))[0])
    free = {"noisy": {0: "tiles", 2: "height", 3: "width"}, "sample": {0: "samples"}}
    export("denoiser", DenoiserGraph(net), {"noisy": noisy, "sample": noisy}, ["noise"], free)
