"""The search's quality: a CNN's estimate of an iterate's PSNR, over 60, without a reference."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..denoisers.colour import OPPONENT
from ..errors import QuietframeError
from ..threads import spread
from .patches import PATCH, full_size, model_input, spaced
from .runtime import Model, bundled

# Patches in one model call. Fixed, so that the result does not depend on the threads.
_CHUNK = 8
_PROFILE_PATCHES = 16

_Judge = Callable[[Floats], Floats]


class Scorer:
    """Scores iterates of one frame's N×C×H×W patches."""

    def __init__(self, noisy: Floats, threads: int, custom: Path | None = None) -> None:
        self._threads = threads
        self._chunks = [slice(start, start + _CHUNK) for start in range(0, len(noisy), _CHUNK)]
        self._model = load_custom(custom) if custom else bundled("quality")
        self.name = self._model.name
        sample = profile_sample(noisy)

        def prepare(chunk: slice) -> _Judge:
            patches = model_input(full_size(noisy[chunk]))
            return self._custom(patches) if custom else self._bundled(patches, sample)

        self._judges = list(spread(prepare, self._chunks, threads))

    def __call__(self, iterate: Floats) -> float:
        """Pool the patches through their squared errors, as PSNR itself does."""

        def judge(index: int) -> Floats:
            return self._judges[index](model_input(full_size(iterate[self._chunks[index]])))

        scores = np.concatenate(list(spread(judge, range(len(self._chunks)), self._threads)))
        pooled = -np.log10(np.mean(10 ** (-6 * scores.astype(np.float64).clip(0, 1)))) / 6
        return round(float(pooled), 6)

    def _bundled(self, noisy: Floats, sample: Floats) -> _Judge:
        # The layers that read only the noisy patch are nearly all the cost, and run once.
        clean, cells = bundled("quality-context").run({"noisy": noisy, "sample": sample})
        context = {"noisy": noisy, "clean": clean, "cells": cells}
        return lambda iterate: self._model.run(context | {"iterate": iterate})[0]

    def _custom(self, noisy: Floats) -> _Judge:
        noisy = _rgb(noisy)
        return lambda iterate: _ask(self._model, noisy, _rgb(iterate))


def profile_sample(patches: Floats) -> Floats:
    """The patches from which a model reads the whole frame's noise."""
    return model_input(full_size(patches[spaced(len(patches), _PROFILE_PATCHES)]))


@lru_cache(maxsize=4)
def _load(path: Path, modified: int) -> Model:
    model = Model(path.stem, path.read_bytes())
    if "iterate" not in model.inputs or not set(model.inputs) <= {"iterate", "noisy"}:
        raise ValueError(f"its inputs are {model.inputs}, not 'iterate' and optionally 'noisy'")
    for count in (1, _CHUNK):
        probe = np.random.default_rng(0).random((count, 3, PATCH, PATCH), np.float32)
        _ask(model, probe, probe)
    return model


def load_custom(path: Path) -> Model:
    """Load a user's scorer, and check it against the contract in models/README.md."""
    try:
        return _load(path, path.stat().st_mtime_ns)
    except Exception as error:  # ONNX Runtime's errors share no base class.
        reason = " ".join(str(error).split())
        raise QuietframeError(
            "invalid_scorer", f"Cannot use {path} as a scorer: {reason}"
        ) from None


def _ask(model: Model, noisy: Floats, iterate: Floats) -> Floats:
    scores = np.ravel(model.run({"noisy": noisy, "iterate": iterate})[0])
    if len(scores) != len(iterate) or not np.isfinite(scores).all():
        raise QuietframeError("invalid_scorer", "The scorer must give one finite number a patch.")
    return scores


def _rgb(planes: Floats) -> Floats:
    return np.asarray(np.einsum("kc,nkhw->nchw", OPPONENT / 255, planes, order="C"), np.float32)
