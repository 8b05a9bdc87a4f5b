"""What every method is given, and what it gives back."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Pixels, Window
from ..imaging.pixels import Frame
from ..options import Options
from ..progress import Observer
from ..quality.patches import choose_windows
from ..quality.scorer import Scorer
from ..results import Notice
from ..search.trace import Trace
from ..settings import Settings
from ..threads import usable_cores

SAMPLE_PATCHES = 32


@dataclass
class Task:
    """One frame to denoise. Its sample and scorer are made when first needed, and then shared."""

    frame: Frame
    options: Options
    settings: Settings
    observer: Observer

    @cached_property
    def threads(self) -> int:
        return self.settings.threads or usable_cores()

    @property
    def whole_frame(self) -> bool:
        """Whether the search reads every pixel, rather than a sample."""
        return self.options.search != "fast" and self.options.lam is None

    @cached_property
    def windows(self) -> list[Window]:
        """Where the frame is judged. Empty when there is nothing to judge."""
        return choose_windows(self.frame, None if self.whole_frame else SAMPLE_PATCHES)

    @cached_property
    def patches(self) -> Floats:
        return np.stack([self.frame.planes(window) for window in self.windows])

    @cached_property
    def scorer(self) -> Scorer:
        return Scorer(self.patches, self.threads, self.settings.scorer)

    @cached_property
    def quality_before(self) -> float | None:
        return self.scorer(self.patches) if self.windows else None

    def quality_of(self, image: Pixels) -> float | None:
        """Score a finished image on the same patches."""
        if not self.windows:
            return None
        finished = self.frame.like(image)
        return self.scorer(np.stack([finished.planes(window) for window in self.windows]))


@dataclass(frozen=True)
class Outcome:
    """A method's answer. ``image`` is ``None`` when the frame is best left alone."""

    image: Pixels | None
    trace: Trace
    quality: float | None
    warnings: tuple[Notice, ...] = ()
