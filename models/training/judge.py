"""The quality model's networks. They read band powers, never pixels, and estimate no picture.

If a share w of a band's power in a cell is picture, an iterate u of the noisy f is expected to be
(1 − w)·‖u‖² + w·‖f − u‖² from the truth. The context estimates w. The head corrects both terms
for each iterate, since a denoiser can tell an edge from noise better than a band's power does.
"""

from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from quietframe.quality.bands import BANDS, DESCRIPTORS, SHARES

# Errors far under one grey level are invisible. This also caps the quality at 0.92.
FLOOR = 0.2
_WIDTH, _HEADS, _SHARED = 64, 4, 22
_BRIGHTNESSES = torch.tensor([0.05, 0.25, 0.55, 1.0, 1.6, 2.4, 3.4])


def _layers(*widths: int) -> nn.Sequential:
    steps = [(nn.Linear(a, b), nn.ReLU()) for a, b in pairwise(widths)]
    return nn.Sequential(*[layer for step in steps for layer in step][:-1])


class Survey(nn.Module):
    """Tells each cell what the rest of the frame shows. Only noise is the same all over it."""

    def __init__(self) -> None:
        super().__init__()
        self.attention = nn.Linear(_WIDTH, _HEADS + 1)
        self.profile = _layers(_WIDTH * (_HEADS + 1), 96, _WIDTH)
        self.peers = nn.Linear(BANDS + 1, _WIDTH)
        self.mix = _layers(_WIDTH, _WIDTH, _WIDTH)

    def forward(self, cells: Tensor, bands: Tensor, nearness: Tensor) -> Tensor:
        seen = cells.relu()
        attention = self.attention(seen).transpose(1, 2)
        pooled = attention[:, 1:].softmax(2) @ seen
        profile = self.profile(torch.cat([pooled.flatten(1), seen.mean(1)], 1))
        # Noise follows brightness, so each cell is also set beside the calm ones of its own.
        calm = (attention[:, :1] + nearness.transpose(1, 2)).softmax(2) @ bands
        peers = self.peers(bands - nearness.softmax(2) @ calm)
        cells = cells + profile[:, None] + peers
        return cells + self.mix(cells.relu())


class ContextNet(nn.Module):
    """Reads the noisy patches of each frame: F×N×56×4×4 in, F×(N·16)×channels out."""

    def __init__(self) -> None:
        super().__init__()
        self.read = _layers(DESCRIPTORS, _WIDTH, _WIDTH)
        self.narrow, self.around = nn.Linear(_WIDTH, 16), nn.Conv2d(16, _WIDTH, 3, padding=1)
        self.surveys = nn.ModuleList([Survey(), Survey()])
        self.summary = nn.Linear(_WIDTH, BANDS + 2 + _SHARED)
        self.summary.weight.data *= 0.3

    def forward(self, described: Tensor) -> tuple[Tensor, Tensor]:
        """Return each cell's noise, as its part of the squared error, and what the head needs."""
        frames = described.shape[0]
        described = described.flatten(0, 1).permute(0, 2, 3, 1)
        centred = torch.cat([described[..., :BANDS] / 2 - 1, described[..., BANDS:]], 3)
        cells = self.read(centred)
        cells = cells + self.around(self.narrow(cells.relu()).permute(0, 3, 1, 2)).permute(
            0, 2, 3, 1
        )
        cells = cells.reshape(frames, -1, _WIDTH)
        bands = described[..., : BANDS + 1].reshape(frames, -1, BANDS + 1)
        brightness = bands[..., BANDS:].clamp(0, 4)
        nearness = -30 * ((brightness + 0.1).sqrt() - (_BRIGHTNESSES + 0.1).sqrt()).square()
        for survey in self.surveys:
            cells = survey(cells, bands, nearness)
        noise, mean, shared = self.summary(cells.relu()).split([BANDS, 2, _SHARED], 2)
        power = bands[..., :BANDS]
        # The log odds of noise against picture, from the noise's amplitude and the band's.
        odds = 3 * (noise + 2 - power)
        left = torch.sigmoid(odds) * torch.exp(2 * power) * torch.from_numpy(SHARES)
        bias, variance = 3 * mean[..., :1], torch.exp(2 * mean[..., 1:].clamp(max=5))
        noise = torch.cat([left, (bias.square() + variance) / 3], 2)
        return noise, torch.cat([odds, power, bias, variance, shared], 2)


class Head(nn.Module):
    """Estimates an iterate's squared error in each band of each cell, and in the cell's mean."""

    def __init__(self) -> None:
        super().__init__()
        self.context = nn.Linear(2 * BANDS + _SHARED, _WIDTH)
        self.iterate = nn.Linear(2 * BANDS + 6, _WIDTH, bias=False)
        self.correct = _layers(_WIDTH, 48, 2 * BANDS + 2)
        self.correct[-1].weight.data *= 0.1

    def forward(self, cells: Tensor, measures: Tensor) -> Tensor:
        odds, power, bias, variance, shared = cells.split([BANDS, BANDS, 1, 1, _SHARED], -1)
        kept, removed, sizes, shift, tint = measures.split([BANDS, BANDS, 6, 1, 1], -1)
        kept_log, removed_log = (torch.log(x + 0.1) / 2 for x in (kept, removed))
        sparsity = torch.log(sizes * sizes + 0.1) / 2 - torch.cat(
            [kept_log[..., :3], removed_log[..., :3]], -1
        )
        seen = torch.cat([kept_log - power, removed_log - power, 3 * sparsity], -1)
        known = self.context(torch.cat([torch.tanh(odds / 4), power / 2 - 1, shared], -1))
        factors = 2 * torch.sigmoid(self.correct(functional.relu(known + self.iterate(seen))))
        left, lost, mean = factors.split([BANDS, BANDS, 2], -1)
        noise = torch.sigmoid(odds)
        bands = (noise * left * kept + (1 - noise) * lost * removed) * torch.from_numpy(SHARES)
        mean = (shift - bias).square() * mean[..., :1] + (tint + variance) * mean[..., 1:]
        return torch.cat([bands, mean / 3], -1)
