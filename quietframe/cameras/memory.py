"""What a stream remembers of its camera, apart from the pixels."""

import math
from dataclasses import dataclass
from statistics import median
from typing import Literal

from pydantic import BaseModel, ConfigDict

from ..arrays import Window
from ..quality.patches import PATCH

# As log ratios of the noise: a jump in one frame, and a drift of its running mean.
_JUMP, _DRIFT = 0.35, 0.17
# In grey levels: a typical probe that has changed this much shows another scene, or other light.
_RELIT = 25


@dataclass(frozen=True)
class Change:
    """Since the last search: the log ratio of the noise, and the change in brightness."""

    noise: float
    brightness: float

    @property
    def sudden(self) -> bool:
        return abs(self.noise) > _JUMP


class Check(BaseModel):
    """How the camera's own frames have judged its λ."""

    model_config = ConfigDict(frozen=True)

    corners: list[tuple[int, int]]
    """Top and left of the patches that are compared."""
    witness: str = ""
    """An earlier frame's samples of them, in base 64, while a check is to come."""
    searched: float
    best: float
    findings: int = 0

    @property
    def windows(self) -> list[Window]:
        return [(slice(y, y + PATCH), slice(x, x + PATCH)) for y, x in self.corners]

    def with_finding(self, lam: float) -> "Check":
        """One pair of frames is a small sample, so findings are averaged."""
        weight = max(1 / (self.findings + 1), 0.3)
        best = lam**weight * (self.best or lam) ** (1 - weight)
        return self.model_copy(update={"best": best, "findings": self.findings + 1})


class Memory(BaseModel):
    """The last full search, and how the camera has moved since. It is stored as JSON."""

    model_config = ConfigDict(frozen=True)

    version: Literal[1] = 1
    setup: str
    """The frame's size and the options. A memory serves only frames that share them."""
    origin: float
    span: float
    lam: float
    iterations: int
    shading: float
    pivot: float
    probes: list[tuple[int, int, int, int]]
    """Top, bottom, left and right of the patches that are watched."""
    noise: list[float] = []
    brightness: list[float] = []
    age: int = 0
    """Frames since the search."""
    drift: float = 0.0
    frozen: float = 0.0
    """The share of the noise's power that repeats from frame to frame, as a codec makes it."""
    check: Check | None = None

    @property
    def windows(self) -> list[Window]:
        return [(slice(*probe[:2]), slice(*probe[2:])) for probe in self.probes]

    @property
    def clean(self) -> bool:
        """Whether the search left its frame alone."""
        return self.iterations == 0

    def change(self, noise: list[float], brightness: list[float]) -> Change:
        """Compare the probes with what they were. Medians ignore a passer-by."""
        return Change(
            median(math.log((a + 0.7) / (b + 0.7)) for a, b in zip(noise, self.noise, strict=True)),
            median(abs(a - b) for a, b in zip(brightness, self.brightness, strict=True)),
        )

    def after(self, change: Change) -> "Memory | None":
        """The memory one frame on, or ``None`` if it is time for a new search."""
        drift = 0.8 * self.drift + 0.2 * change.noise
        if change.sudden or abs(drift) > _DRIFT or change.brightness > _RELIT:
            return None
        return self.model_copy(update={"drift": drift, "age": self.age + 1})

    def with_frozen(self, measured: float | None) -> "Memory":
        """Follow a new measurement gradually, so that the smoothing does not flicker."""
        if measured is None:
            return self
        return self.model_copy(update={"frozen": 0.6 * self.frozen + 0.4 * measured})
