"""What every method is given, and what it gives back."""

import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats, Pixels, Window
from ..denoisers.impulses import survey
from ..denoisers.lights import light_threshold
from ..denoisers.shading import Shading, fit_exponent, pivot_of
from ..errors import QuietframeError
from ..imaging.pixels import Frame
from ..options import Options
from ..progress import Observer
from ..quality.context import Context
from ..quality.patches import PATCH, choose_windows, spaced
from ..quality.scorer import Scorer, bundled_scorer, custom_scorer
from ..results import Notice
from ..runtime.threads import usable_cores
from ..search.trace import Trace
from ..settings import Settings

_FEWEST_PATCHES, _MOST_PATCHES = 16, 32


@dataclass
class Task:
    """One frame to denoise. Its sample and scorer are made when first needed, and then shared."""

    frame: Frame
    options: Options
    settings: Settings
    observer: Observer

    def __post_init__(self) -> None:
        pixels, limit = self.frame.height * self.frame.width, self.settings.max_whole_frame_pixels
        if self.whole_frame and pixels > limit:
            raise QuietframeError(
                "frame_too_large",
                f"search={self.options.search} holds the whole frame in memory, and takes at most "
                f"{limit:,} pixels (QUIETFRAME_MAX_WHOLE_FRAME_PIXELS); this one has {pixels:,}. "
                "Use search=fast.",
            )

    @cached_property
    def threads(self) -> int:
        return self.settings.threads or usable_cores()

    @property
    def whole_frame(self) -> bool:
        """Whether the search reads every pixel, rather than a sample."""
        return self.options.search != "fast" and self.options.lam is None

    def using(self, **changes: Any) -> "Task":
        """This task under another method, with the sample and the scorer that it has so far."""
        other = copy.copy(self)
        other.options = self.options.model_copy(update=changes)
        return other

    @property
    def sampled(self) -> "Task":
        """This task as the fast search sees it.

        Whatever shapes the pixels is read from here, so that a fixed strength reproduces the
        result of any search.
        """
        return self._sampled if self.whole_frame else self

    @cached_property
    def _sampled(self) -> "Task":
        return replace(self, options=self.options.model_copy(update={"search": "fast"}))

    @cached_property
    def windows(self) -> list[Window]:
        """Where the frame is judged. Empty when there is nothing to judge."""
        quarter = round(self.frame.height * self.frame.width / (4 * PATCH**2))
        most = min(max(quarter, _FEWEST_PATCHES), _MOST_PATCHES)
        return choose_windows(self.frame, None if self.whole_frame else most)

    @cached_property
    def patches(self) -> Floats:
        return np.stack([self.frame.planes(window) for window in self.windows])

    @cached_property
    def impulses(self) -> tuple[float, float]:
        """A typical patch's share of impulses, and the σ of its other noise."""
        every = self.sampled.windows
        windows = [every[index] for index in spaced(len(every), _FEWEST_PATCHES)]
        found = [survey(self.frame.true_levels(window)) for window in windows]
        share, sigma = np.median(found or [(0, 0)], axis=0)
        if self.frame.is_counts:
            # A lone photon looks like an impulse, and noise is at least a count.
            return 0.0, max(float(sigma), 255 / self.frame.data_range)
        return float(share), float(sigma)

    @cached_property
    def context(self) -> Context:
        return Context(self.patches)

    @cached_property
    def scorer(self) -> Scorer:
        if self.settings.scorer:
            return custom_scorer(self.settings.scorer, self.patches, self.threads)
        return bundled_scorer(self.context)

    @cached_property
    def shading(self) -> Shading:
        if self.whole_frame:
            return self.sampled.shading
        exponent = self.options.shading
        if exponent == 0 or not self.windows:
            return Shading()
        return Shading(
            exponent or fit_exponent(*self.context.noise_by_cell()), pivot_of(self.patches)
        )

    @cached_property
    def light_threshold(self) -> float | None:
        if not self.sampled.windows:
            return None
        # The calmer half, since edges have tails of their own.
        patches = self.sampled.patches
        return light_threshold(patches[spaced((len(patches) + 1) // 2, _FEWEST_PATCHES // 2)])

    @cached_property
    def quality_before(self) -> float | None:
        return self.scorer(self.patches) if self.windows else None

    def patches_of(self, image: Pixels) -> Floats:
        """The same patches of another image of this frame's shape and type."""
        other = self.frame.like(image)
        return np.stack([other.planes(window) for window in self.windows])

    def quality_of(self, image: Pixels | None, fused: Floats | None = None) -> float | None:
        """Score a finished image on the same patches.

        One that was made from an average of frames is judged beside ``fused``, its patches. Beside
        a single frame, the detail that averaging has brought out would pass for noise.
        """
        if image is None or not self.windows:
            return self.quality_before
        judge = self
        if fused is not None:
            judge = replace(self)
            judge.patches = fused
        return judge.scorer(self.patches_of(image))


@dataclass(frozen=True)
class Outcome:
    """A method's answer. ``image`` is ``None`` when the frame is best left alone."""

    method: str
    image: Pixels | None
    trace: Trace
    quality: float | None
    warnings: tuple[Notice, ...] = ()
    shading: float = 0.0
    reason: str | None = None
    fused_frames: float = 1.0
