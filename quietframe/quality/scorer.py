"""The search's quality: a CNN's estimate of an iterate's PSNR, over 60, without a reference."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..runtime.models import bundled, model_input
from ..runtime.threads import spread
from . import custom
from .bands import measure, transform
from .context import Context
from .patches import chunks, full_size

# The share of a frame's noise power that is taken to stay in any result. A real sensor's offsets
# and fixed pattern look like picture, so the model cannot see them, and no method removes them.
_UNSEEN = 0.01


@dataclass(frozen=True)
class Scorer:
    """Scores iterates of one frame's N×C×H×W patches."""

    name: str
    judge: Callable[[Floats], Floats]

    def __call__(self, iterate: Floats) -> float:
        """Pool the patches through their squared errors, as PSNR itself does."""
        scores = self.judge(full_size(iterate)).astype(np.float64).clip(0, 1)
        return round(float(-np.log10(np.mean(10 ** (-6 * scores))) / 6), 6)


def scorer_name(custom_path: Path | None) -> str:
    """The name in traces of a user's model, or else of the one that ships."""
    return (custom.load(custom_path) if custom_path else bundled("quality")).name


def bundled_scorer(context: Context) -> Scorer:
    """The model that ships."""
    model, unseen = bundled("quality"), _UNSEEN * np.square(context.noise_by_patch() / 255)

    def judge(iterate: Floats) -> Floats:
        measures = measure(transform(iterate), context.transform)
        seen = 10 ** (-6 * model.run({"measures": measures, "cells": context.cells})[0])
        return np.asarray(-np.log10((1 - _UNSEEN) * seen + unseen) / 6, np.float32)

    return Scorer(model.name, judge)


def custom_scorer(path: Path, patches: Floats, threads: int) -> Scorer:
    """A user's model."""
    model, noisy = custom.load(path), model_input(full_size(patches))

    def judge(iterate: Floats) -> Floats:
        def ask(chunk: slice) -> Floats:
            return custom.ask(model, noisy[chunk], model_input(iterate[chunk]))

        return np.concatenate(list(spread(ask, chunks(len(iterate)), threads)))

    return Scorer(model.name, judge)
