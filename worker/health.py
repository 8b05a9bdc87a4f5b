"""Whether a camera has got worse than its own past: noisier, less sharp, or blank."""

import math
from statistics import median

import numpy as np
from pydantic import BaseModel

from quietframe.arrays import Pixels
from quietframe.jobs.cameras import Condition
from quietframe.quality.perceptual import score_array
from quietframe.settings import Settings

_LASTING = 5
"""Readings in a row that make a drop a lasting one."""
_LEAST_PAST, _FIRST_PAST, _MOST_PAST = 3, 24, 168
_HOUR = 3600

# Quality is PSNR / 60, so this is 3 dB. Above 45 dB nobody would see the difference.
_QUALITY_DROP, _CLEAN = 0.05, 0.75
_SCORE_DROP = 0.15
_CONTRAST_DROP = 3
"""In stops: an eighth of the contrast."""

_SCORE_EVERY_FRAMES, _SCORE_EVERY_SECONDS = 10, 300
_SCORE_PATCHES = 48


class Trend(BaseModel):
    """One measure over time, where higher is better."""

    latest: list[float] = []
    past: list[float] = []
    """A camera's first readings, then one an hour, for a week."""
    sampled_at: float = 0
    dipped: bool = False
    """Whether the last reading was well below the usual."""
    low: bool = False
    """Whether that has lasted."""

    @property
    def usual(self) -> float | None:
        """The past's lower quartile, so that a camera's nights become part of what is usual."""
        return sorted(self.past)[len(self.past) // 4] if len(self.past) >= _LEAST_PAST else None

    def add(self, value: float, at: float, drop: float, ceiling: float = math.inf) -> None:
        self.latest.append(round(value, 3))
        if len(self.latest) > _LASTING:
            oldest = self.latest.pop(0)
            young = len(self.past) < _FIRST_PAST and not self.low
            if young or at - self.sampled_at >= _HOUR:
                self.past, self.sampled_at = [*self.past, oldest][-_MOST_PAST:], at
        if (usual := self.usual) is not None:
            least = min(usual, ceiling) - drop
            # It takes every reading to raise the flag, and most of them to lower it.
            level = median(self.latest) if self.low else max(self.latest)
            self.dipped, self.low = value < least, level < least


class Health(BaseModel):
    """A camera's trends. It is stored as JSON."""

    quality: Trend = Trend()
    score: Trend = Trend()
    contrast: Trend = Trend()
    unscored: int = 0
    scored_at: float = 0

    def observe(self, pixels: Pixels, quality: float | None, at: float, settings: Settings) -> None:
        """Take in a frame as it arrived, at a time in seconds."""
        self.contrast.add(_contrast(pixels), at, _CONTRAST_DROP)
        if quality is None:
            return
        self.quality.add(quality, at, _QUALITY_DROP, _CLEAN)
        self.unscored += 1
        # Noise and darkness lower the score too, and would pass for a loss of focus.
        if self._score_is_due(at) and not (self.quality.dipped or self.contrast.dipped):
            self.unscored, self.scored_at = 0, at
            if (score := _score(pixels, settings)) is not None:
                self.score.add(score, at, _SCORE_DROP)

    def condition(self) -> Condition:
        reason, quality, score = None, self.quality, self.score
        if self.contrast.low:
            reason = "The picture has gone black or blank."
        elif quality.low:
            now = median(quality.latest)
            reason = f"Noisier than usual: quality is {now:.2f}, down from {quality.usual:.2f}."
        elif score.low:
            reason = (
                "Out of focus, dirty or over-compressed: the perceptual score is "
                f"{median(score.latest):.2f}, down from {score.usual:.2f}."
            )
        return Condition(baseline=quality.usual, degraded=reason is not None, reason=reason)

    def _score_is_due(self, at: float) -> bool:
        """Now and then; but on every frame until there is a past, and while in doubt."""
        return (
            self.score.usual is None
            or self.score.dipped != self.score.low
            or self.unscored >= _SCORE_EVERY_FRAMES
            or at - self.scored_at >= _SCORE_EVERY_SECONDS
        )


def _score(pixels: Pixels, settings: Settings) -> float | None:
    apart = math.sqrt(pixels.shape[0] * pixels.shape[1] / _SCORE_PATCHES)
    return score_array(pixels, settings, stride=min(max(16 * round(apart / 16), 64), 1024)).value


def _contrast(pixels: Pixels) -> float:
    """In stops, between 16×16 regions. Their medians ignore noise, and a clock in the corner."""
    rows, columns = (np.linspace(0, side - 1, 128).astype(int) for side in pixels.shape[:2])
    sample = np.atleast_3d(pixels[np.ix_(rows, columns)]).astype(np.float64)
    colours = sample[..., : 3 if sample.shape[2] >= 3 else 1]
    grey = np.nan_to_num(colours).clip(-1e30, 1e30).mean(axis=2)
    dark, bright = np.percentile(np.median(grey.reshape(16, 8, 16, 8), axis=(1, 3)), [5, 95])
    # Between whole numbers, less than one level is no difference at all.
    return math.log2(max(bright - dark, 1e-30 if pixels.dtype.kind == "f" else 1))
