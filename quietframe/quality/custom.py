"""A user's own ONNX scorer. models/README.md gives the contract."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..denoisers.colour import OPPONENT
from ..errors import QuietframeError
from ..runtime.models import Model
from .patches import CHUNK, PATCH


def load(path: Path) -> Model:
    """Load a scorer, and check it against the contract."""
    try:
        return _load(path, path.stat().st_mtime_ns)
    except Exception as error:  # ONNX Runtime's errors share no base class.
        reason = " ".join(str(error).split())
        raise QuietframeError(
            "invalid_scorer", f"Cannot use {path} as a scorer: {reason}"
        ) from None


def ask(model: Model, noisy: Floats, iterate: Floats) -> Floats:
    """One score for each patch of opponent planes."""
    scores = np.ravel(model.run({"noisy": _rgb(noisy), "iterate": _rgb(iterate)})[0])
    if len(scores) != len(iterate) or not np.isfinite(scores).all():
        raise QuietframeError("invalid_scorer", "The scorer must give one finite number a patch.")
    return scores


@lru_cache(maxsize=4)
def _load(path: Path, modified: int) -> Model:
    model = Model(path.stem, path.read_bytes())
    if "iterate" not in model.inputs or not set(model.inputs) <= {"iterate", "noisy"}:
        raise ValueError(f"its inputs are {model.inputs}, not 'iterate' and optionally 'noisy'")
    for count in (1, CHUNK):
        probe = np.random.default_rng(0).normal(
            [[[220]], [[0]], [[0]]], 20, (count, 3, PATCH, PATCH)
        )
        ask(model, probe.astype(np.float32), probe.astype(np.float32))
    return model


def _rgb(planes: Floats) -> Floats:
    return np.asarray(np.einsum("kc,nkhw->nchw", OPPONENT / 255, planes, order="C"), np.float32)
