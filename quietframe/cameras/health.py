"""Whether a camera has got worse than its own past: noisier, less sharp, or blank."""

import math
from statistics import median

from pydantic import BaseModel

from ..arrays import Pixels
from . import looks
from .condition import Condition

_LASTING = 5
"""Readings in a row that make a drop a lasting one."""
_LEAST_PAST, _FIRST_PAST, _MOST_PAST = 3, 24, 168
_HOUR = 3600

# Quality is PSNR / 60, so this is 3 dB. Above 45 dB nobody would see the difference.
_QUALITY_DROP, _CLEAN = 0.05, 0.75
# A clean edge reads about 1.45, and 1.05 under a blur of σ = 1.5. Fine texture reads higher.
_SHARPNESS_DROP, _SHARP = 0.4, 1.6
_SHARPNESS_EVERY = 4
_CONTRAST_DROP = 3
"""In stops: an eighth of the contrast."""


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
    learning_until: float = 0
    """Before this time nothing counts as a drop, and only the hourly readings are kept."""

    @property
    def usual(self) -> float | None:
        """The past's lower quartile, so that a camera's nights become part of what is usual."""
        if len(self.past) < _LEAST_PAST:
            return None
        # Until a relearnt past spans whole days, its nights can be under a quarter of it.
        share = 8 if self.learning_until and len(self.past) < _MOST_PAST else 4
        return sorted(self.past)[len(self.past) // share]

    def add(self, value: float, at: float, drop: float, ceiling: float = math.inf) -> None:
        self.latest.append(round(value, 3))
        if len(self.latest) > _LASTING:
            oldest = self.latest.pop(0)
            young = len(self.past) < _FIRST_PAST and not self.low and not self.learning_until
            if young or at - self.sampled_at >= _HOUR:
                self.past, self.sampled_at = [*self.past, oldest][-_MOST_PAST:], at
        if (usual := self.usual) is not None and at >= self.learning_until:
            least = min(usual, ceiling) - drop
            # It takes every reading to raise the flag, and most of them to lower it.
            level = median(self.latest) if self.low else max(self.latest)
            self.dipped, self.low = value < least, level < least


class Health(BaseModel):
    """A camera's trends. It is stored as JSON."""

    quality: Trend = Trend()
    sharpness: Trend = Trend()
    contrast: Trend = Trend()
    frames: int = 0
    scorer: str = ""
    """The model that gave ``quality`` its readings."""

    def observe(self, pixels: Pixels, quality: float | None, at: float, scorer: str = "") -> None:
        """Take in a frame as it arrived, at a time in seconds."""
        if scorer != self.scorer and self.quality.latest:
            # Two models differ most at night, so no offset carries a baseline over. It takes a
            # day and a night to learn a new one.
            self.quality = Trend(learning_until=at + 24 * _HOUR)
        self.scorer = scorer
        self.frames += 1
        self.contrast.add(looks.contrast(pixels), at, _CONTRAST_DROP)
        if quality is None or self.contrast.dipped:
            return
        self.quality.add(quality, at, _QUALITY_DROP, _CLEAN)
        trend = self.sharpness
        in_doubt = trend.usual is None or trend.dipped != trend.low
        due = in_doubt or self.frames % _SHARPNESS_EVERY == 0
        if due and (sharpness := looks.sharpness(pixels)) is not None:
            trend.add(sharpness, at, _SHARPNESS_DROP, _SHARP)

    def condition(self) -> Condition:
        reason, quality = None, self.quality
        if self.contrast.low:
            reason = "The picture has gone black or blank."
        elif quality.low:
            now = median(quality.latest)
            reason = f"Noisier than usual: quality is {now:.2f}, down from {quality.usual:.2f}."
        elif self.sharpness.low:
            reason = "Edges are softer than usual: the lens may be out of focus, dirty or fogged."
        return Condition(baseline=quality.usual, degraded=reason is not None, reason=reason)
