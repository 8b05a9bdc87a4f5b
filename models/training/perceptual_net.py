"""Li et al.'s (2018) two-branch network, slimmed, and told the amplitude that they discard."""

import cv2
import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from .scenes import PATCH

_YCBCR = [[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]]


class Branch(nn.Module):
    """Convolution, max pool, inception, convolution, pool and a fully connected layer."""

    blur: Tensor
    cosines: Tensor

    def __init__(self, planes: int, side: int, width: int) -> None:
        super().__init__()
        # Filters as matrices: products are far quicker than one-channel convolutions.
        blur = cv2.GaussianBlur(np.eye(side, dtype=np.float32), (1, 7), 0, sigmaY=7 / 6)
        self.register_buffer("blur", torch.from_numpy(blur))
        cosines = torch.from_numpy(cv2.dct(np.eye(8, dtype=np.float32), flags=cv2.DCT_ROWS))
        self.register_buffer("cosines", torch.kron(cosines.contiguous(), cosines.contiguous()))
        spectrum = 64 * planes
        self.stem = nn.Sequential(
            nn.Conv2d(planes, width, 5, 2, 2), nn.MaxPool2d(2), nn.ReLU(),
            nn.Conv2d(width, 2 * width, 3, 2, 1), nn.ReLU(),
        )  # fmt: skip
        self.mix = nn.Conv2d(2 * width + spectrum, 4 * width, 1)
        self.inception = nn.ModuleList(
            [nn.Conv2d(4 * width, 2 * width, 1), nn.Conv2d(4 * width, 2 * width, 3, 1, 1)]
        )
        self.gather = nn.Conv2d(4 * width, 4 * width, 3, 2, 1)
        self.connect = nn.Linear(12 * width + 2 * spectrum, 6 * width)

    def forward(self, planes: Tensor) -> Tensor:
        with torch.autocast("cpu", enabled=False):
            detail = planes - self.blur @ planes @ self.blur.T
            contrast = (self.blur @ (detail * detail) @ self.blur.T).sqrt()
            normalised = (detail / (contrast + 1)).contiguous(memory_format=torch.channels_last)
            energy = self._block_energy(planes)
            spectra = energy.log() / 5
            overall = [spectra.mean((2, 3)), energy.mean((2, 3)).log() / 5]
        shapes = self.stem(normalised)
        cells = self.mix(torch.cat([shapes, spectra.to(shapes.dtype)], 1)).relu()
        cells = torch.cat([path(cells) for path in self.inception], 1).relu()
        wide = self.gather(cells).relu()
        pooled = [cells.mean((2, 3)), wide.mean((2, 3)), wide.amax((2, 3))]
        features: Tensor = self.connect(torch.cat([*pooled, *overall], 1))
        return features.relu()

    def _block_energy(self, planes: Tensor) -> Tensor:
        """Each 8×8 block's DCT energies, as channels: the size of noise, and what is missing."""
        count, cells = self.stem[0].in_channels, len(self.blur) // 8
        blocks = (planes - planes.mean((2, 3), keepdim=True)).reshape(-1, count, cells, 8, cells, 8)
        terms = blocks.permute(0, 2, 4, 1, 3, 5).reshape(-1, 64) @ self.cosines
        return (terms * terms + 0.1).reshape(-1, cells, cells, 64 * count).permute(0, 3, 1, 2)


class PerceptualNet(nn.Module):
    """N×3×64×64 RGB on 0–255 to each patch's quality, and how much evidence it holds."""

    axes: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("axes", torch.tensor(_YCBCR))
        self.grey, self.hue = Branch(1, PATCH, 16), Branch(2, PATCH // 2, 8)
        self.joint = nn.Linear(6 * (16 + 8), 64)
        self.verdict = nn.Linear(64, 2)

    def forward(self, patches: Tensor) -> tuple[Tensor, Tensor]:
        with torch.autocast("cpu", enabled=False):
            planes = (self.axes @ patches.flatten(2)).reshape(-1, 3, PATCH, PATCH)
            # Hue is the angle of this vector and chroma its length: no seam at red, none in grey.
            hue = functional.avg_pool2d(planes[:, 1:], 2)
        features = torch.cat([self.grey(planes[:, :1]), self.hue(hue)], 1)
        with torch.autocast("cpu", enabled=False):
            verdict = self.verdict(self.joint(features.float()).relu()).sigmoid()
        return verdict[:, 0], 0.02 + 0.98 * verdict[:, 1]
