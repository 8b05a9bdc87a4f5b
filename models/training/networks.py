"""The learned denoiser's network. Images are N×3×H×W opponent colour on 0–255."""

import torch
from torch import Tensor, nn
from torch.nn import functional

PROFILE = 48
BANDS = 36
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


def band_powers(images: Tensor) -> Tensor:
    """For each 16×16 cell, the power of 4 Haar scales × 3 colours × 3 directions, as channels."""
    signs = torch.tensor([[1.0, 1], [1, -1]])
    haar = torch.einsum("ay,bx->abyx", signs, signs).reshape(4, 1, 2, 2).repeat(3, 1, 1, 1) / 2
    powers = []
    for cell in (8, 4, 2, 1):
        bands = functional.conv2d(images, haar, stride=2, groups=3)
        images = bands[:, ::4]
        pooled = functional.avg_pool2d(bands * bands, cell)
        powers += [pooled[:, 1:4], pooled[:, 5:8], pooled[:, 9:]]
    return torch.cat(powers, 1)


def describe(sample: Tensor) -> Tensor:
    """What the spectrum reads of each 16×16 cell: its band powers and its colour."""
    colour = functional.avg_pool2d(sample, 16) / 110
    return torch.cat([torch.log(band_powers(sample) + 0.1) / 3 - 1, colour], 1)


class Spectrum(nn.Module):
    """Reads the noise's power at each scale, which means the same for every camera.

    Fine patterns do not: each camera has its own.
    """

    def __init__(self) -> None:
        super().__init__()
        self.cells = nn.Sequential(nn.Linear(BANDS + 3, 64), nn.ReLU(), nn.Linear(64, 64))
        self.compare = nn.Linear(64, 64)
        self.mix = nn.Sequential(nn.ReLU(), nn.Linear(64, 64), nn.ReLU())
        self.attention = nn.Linear(64, _HEADS)
        self.summary = nn.Sequential(nn.Linear(64 * _HEADS, 96), nn.ReLU())

    def forward(self, bands: Tensor, frames: int) -> Tensor:
        cells = self.cells(bands.permute(0, 2, 3, 1).reshape(frames, -1, BANDS + 3))
        cells = self.mix(cells + self.compare(cells.relu().mean(1, keepdim=True)))
        return self.summary((self.attention(cells).transpose(1, 2).softmax(2) @ cells).flatten(1))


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
        self.spectrum, self.from_spectrum = Spectrum(), nn.Linear(96, PROFILE + 1)
        self.from_spectrum.weight.data *= 0.1

    def forward(self, sample: Tensor, described: Tensor, frames: int) -> tuple[Tensor, Tensor]:
        """Return each frame's profile and the log of its noise level."""
        half = functional.avg_pool2d(sample, 2)
        fine = functional.avg_pool2d(self.fine(sample).abs(), 4)
        coarse = functional.avg_pool2d(self.coarse(half).abs(), 2)
        brightness = functional.avg_pool2d(half[:, :1], 4) / _MID_GREY - 1
        bands = torch.cat([torch.log(fine + 0.05), torch.log(coarse + 0.05), brightness], 1)
        cells = self.cells(bands.permute(0, 2, 3, 1).reshape(frames, -1, 33))
        pooled = self.attention(cells).transpose(1, 2).softmax(2) @ cells
        summary = self.summary(pooled.flatten(1)) + self.from_spectrum(
            self.spectrum(described, frames)
        )
        return summary[:, 1:], summary[:, :1] + 2


class Block(nn.Module):
    """Two 3×3 convolutions around a skip. The frame's profile sets the thresholds between them."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.first = nn.Conv2d(channels, channels, 3, padding=1)
        self.second = nn.Conv2d(channels, channels, 3, padding=1)
        self.second.weight.data *= 0.3
        self.threshold = nn.Linear(PROFILE, channels, bias=False)
        self.threshold.weight.data *= 0.02

    def forward(self, x: Tensor, profile: Tensor) -> Tensor:
        return x + self.second(
            functional.relu(self.first(x) + self.threshold(profile)[..., None, None])
        )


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
        self.middle_last = Block(middle)
        self.coarse = nn.ModuleList(Block(coarse) for _ in range(3))
        self.down = nn.ModuleList([nn.Conv2d(fine, middle, 2, 2), nn.Conv2d(middle, coarse, 2, 2)])
        self.up = nn.ModuleList([nn.Conv2d(middle, fine, 1), nn.Conv2d(coarse, middle, 1)])
        self.noise = nn.Conv2d(fine, 12, 3, padding=1)
        self.noise.weight.data *= 0.1
        self.bands, self.bias = nn.Linear(PROFILE, BANDS), nn.Linear(PROFILE, 1)

    def forward(
        self, noisy: Tensor, sample: Tensor, described: Tensor, frames: int = 1
    ) -> tuple[Tensor, ...]:
        """Return the noise, and what teaches the profile: its log level, log bands and mean.

        ``sample`` holds patches from all over each frame, and ``described`` their cells.
        The U-Net works in units of the
        noise level that they show, so that one set of weights serves faint and strong noise.
        """
        with torch.autocast("cpu", enabled=False):
            profile, log_level = self.profile(sample, described, frames)
        level = log_level.detach().clamp(-1, 5).exp()[..., None, None]
        hints = [hint(profile)[..., None, None] for hint in self.hints]
        detail = (self.detail(noisy) / (level + 3)).to(hints[0].dtype)
        tone = self.tone(functional.avg_pool2d(noisy, 4) / _MID_GREY)
        fine = self.fine_in(detail + hints[0], profile)
        middle = self.middle_in(self.down[0](fine) + tone + hints[1], profile)
        coarse = self.down[1](middle) + hints[2]
        for block in self.coarse:
            coarse = block(coarse, profile)
        middle = self.middle_out(middle + _enlarge(self.up[1](coarse)), profile)
        middle = self.middle_last(middle, profile)
        fine = self.fine_out(fine + _enlarge(self.up[0](middle)), profile)
        noise = functional.pixel_shuffle(self.noise(fine).float() * level, 2)
        return noise, log_level, self.bands(profile).float() + log_level, self.bias(profile).float()


def _enlarge(x: Tensor) -> Tensor:
    return functional.interpolate(x, scale_factor=2, mode="nearest")
