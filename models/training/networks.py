"""The networks that read a noisy picture. Images are N×3×H×W opponent colour on 0–255."""

import torch
from torch import Tensor, nn
from torch.nn import functional

PROFILE = 48
CELL = 8
_HEADS = 4
_MID_GREY = 220.0


class DetailFilter(nn.Conv2d):
    """A first layer whose kernels sum to zero, so that brightness cannot drown faint noise."""

    def __init__(self, channels: int) -> None:
        super().__init__(3, channels, 6, 2, bias=False)

    def forward(self, image: Tensor) -> Tensor:
        kernels = self.weight - self.weight.mean((2, 3), keepdim=True)
        padded = functional.pad(image, [2] * 4, mode="replicate")
        with torch.autocast("cpu", enabled=False):
            return functional.conv2d(padded, kernels, stride=self.stride)


class NoiseProfile(nn.Module):
    """Describes a frame's noise from patches of it, attending to those that show it best.

    Texture and noise look alike in one patch. Only noise is the same all over the frame.
    """

    def __init__(self) -> None:
        super().__init__()
        self.fine, self.coarse = DetailFilter(16), DetailFilter(16)
        self.cells = nn.Sequential(nn.Linear(33, 64), nn.ReLU(), nn.Linear(64, 64), nn.ReLU())
        self.attention = nn.Linear(64, _HEADS)
        self.summary = nn.Sequential(
            nn.Linear(64 * _HEADS, 96), nn.ReLU(), nn.Linear(96, PROFILE + 1)
        )

    def forward(self, sample: Tensor, frames: int) -> tuple[Tensor, Tensor]:
        """Return each frame's profile and the log of its noise level."""
        half = functional.avg_pool2d(sample, 2)
        fine = functional.avg_pool2d(self.fine(sample).abs(), 4)
        coarse = functional.avg_pool2d(self.coarse(half).abs(), 2)
        brightness = functional.avg_pool2d(half[:, :1], 4) / _MID_GREY - 1
        bands = torch.cat([torch.log(fine + 0.05), torch.log(coarse + 0.05), brightness], 1)
        cells = self.cells(bands.permute(0, 2, 3, 1).reshape(frames, -1, 33))
        pooled = self.attention(cells).transpose(1, 2).softmax(2) @ cells
        summary = self.summary(pooled.flatten(1))
        return summary[:, 1:], summary[:, :1] + 2


class Block(nn.Module):
    """Two 3×3 convolutions around a skip."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.first = nn.Conv2d(channels, channels, 3, padding=1)
        self.second = nn.Conv2d(channels, channels, 3, padding=1)
        self.second.weight.data *= 0.3

    def forward(self, x: Tensor) -> Tensor:
        return x + self.second(functional.relu(self.first(x)))


class NoiseNet(nn.Module):
    """A U-Net at 1/2, 1/4 and 1/8 scale that estimates the noise in a picture."""

    def __init__(self) -> None:
        super().__init__()
        fine, middle, coarse = 32, 64, 96
        self.profile = NoiseProfile()
        self.detail = DetailFilter(fine)
        self.tone = nn.Conv2d(3, middle, 1)
        self.hints = nn.ModuleList(nn.Linear(PROFILE, n) for n in (fine, middle, coarse))
        self.fine_in, self.fine_out = Block(fine), Block(fine)
        self.middle_in, self.middle_out = Block(middle), Block(middle)
        self.coarse = nn.Sequential(Block(coarse), Block(coarse))
        self.down = nn.ModuleList([nn.Conv2d(fine, middle, 2, 2), nn.Conv2d(middle, coarse, 2, 2)])
        self.up = nn.ModuleList([nn.Conv2d(middle, fine, 1), nn.Conv2d(coarse, middle, 1)])
        self.noise = nn.Conv2d(fine, 12, 3, padding=1)
        self.noise.weight.data *= 0.1

    def forward(self, noisy: Tensor, sample: Tensor, frames: int = 1) -> tuple[Tensor, ...]:
        """Return the noise, the features of each 8×8 cell, and the log of the noise level.

        ``sample`` holds 64×64 patches from all over each frame. The U-Net works in units of the
        noise level that they show, so that one set of weights serves faint and strong noise.
        """
        with torch.autocast("cpu", enabled=False):
            profile, log_level = self.profile(sample, frames)
        level = log_level.detach().clamp(-1, 5).exp()[..., None, None]
        hints = [hint(profile)[..., None, None] for hint in self.hints]
        detail = (self.detail(noisy) / (level + 3)).to(hints[0].dtype)
        tone = self.tone(functional.avg_pool2d(noisy, 4) / _MID_GREY)
        fine = self.fine_in(detail + hints[0])
        middle = self.middle_in(self.down[0](fine) + tone + hints[1])
        coarse = self.coarse(self.down[1](middle) + hints[2])
        middle = self.middle_out(middle + _enlarge(self.up[1](coarse)))
        fine = self.fine_out(fine + _enlarge(self.up[0](middle)))
        return functional.pixel_shuffle(self.noise(fine).float() * level, 2), coarse, log_level


def _enlarge(x: Tensor) -> Tensor:
    return functional.interpolate(x, scale_factor=2, mode="nearest")
