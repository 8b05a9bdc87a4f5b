"""The search's quality: a CNN's estimate of an iterate's PSNR, over 60, without a reference."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..runtime.models import bundled, model_input
from ..runtime.threads import spread
from . import custom
from .context import Context
from .patches import CHUNK, chunks, full_size


@dataclass(frozen=True)
class Scorer:
    """Scores iterates of one frame's N×C×H×W patches."""

    name: str
    judge: Callable[[slice, Floats], Floats]
    threads: int

    def __call__(self, iterate: Floats) -> float:
        """Pool the patches through their squared errors, as PSNR itself does."""

        def score(chunk: slice) -> Floats:
            return self.judge(chunk, model_input(full_size(iterate[chunk])))

        scores = np.concatenate(list(spread(score, chunks(len(iterate)), self.threads)))
        pooled = -np.log10(np.mean(10 ** (-6 * scores.astype(np.float64).clip(0, 1)))) / 6
        return round(float(pooled), 6)


def bundled_scorer(context: Context, threads: int) -> Scorer:
    """The model that ships."""
    model = bundled("quality")

    def judge(chunk: slice, iterate: Floats) -> Floats:
        return model.run(context.chunks[chunk.start // CHUNK] | {"iterate": iterate})[0]

    return Scorer(model.name, judge, threads)


def custom_scorer(path: Path, patches: Floats, threads: int) -> Scorer:
    """A user's model."""
    model, noisy = custom.load(path), model_input(full_size(patches))
    return Scorer(
        model.name, lambda chunk, iterate: custom.ask(model, noisy[chunk], iterate), threads
    )
