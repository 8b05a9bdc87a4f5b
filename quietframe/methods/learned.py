"""The learned denoiser, at the strength that the quality model picks."""

import numpy as np

from ..arrays import Floats, Pixels
from ..denoisers.network import HALO, estimate_noise
from ..progress import Progress
from ..quality.context import profile_sample
from ..quality.patches import chunks
from ..runtime.threads import spread
from ..search.trace import Choice, Run, Trace
from .task import Outcome, Task
from .tiles import filter_frame

# The share of the net's noise estimate that is subtracted.
STRENGTHS = (0.25, 0.5, 0.75, 1.0)
# From here the noise is under a grey level, and a trifling change would raise the quality.
_CLEAN = 0.82
_UNTOUCHED = Choice(lam=None, iteration=0, strength=0)


def learned(task: Task) -> Outcome:
    """Denoise at the fixed strength, or at the best-scored one."""
    if task.quality_before is None or task.options.lam == 0:
        return Outcome("cnn", None, Trace(best=_UNTOUCHED), task.quality_before)
    if (strength := task.options.strength) is None:
        trace, quality = search(task, task.quality_before)
        return Outcome("cnn", subtract(task, trace.best), trace, quality)
    best = Choice(lam=None, iteration=int(strength > 0), strength=strength)
    image = subtract(task, best)
    return Outcome("cnn", image, Trace(best=best), task.quality_of(image))


def search(task: Task, untouched: float) -> tuple[Trace, float]:
    """Score each strength on the patches, and return the trace and the best quality."""
    patches, sample = task.patches, _sample(task)
    pieces = spread(
        lambda c: estimate_noise(patches[c], sample), chunks(len(patches)), task.threads
    )
    noise = np.concatenate(list(pieces))
    best, quality, runs = _UNTOUCHED, untouched, []
    least = untouched + task.options.tolerance if untouched < _CLEAN else 1
    for strength in STRENGTHS:
        score = task.scorer(patches - np.float32(strength) * noise)
        runs.append(
            Run(lam=None, strength=strength, quality=[score], predicted=[None], stop="limit")
        )
        task.observer(Progress("search", None, 1, score, "limit", strength=strength))
        if score > max(quality, least):
            best, quality = Choice(lam=None, iteration=1, strength=strength), score
    parameters = {"patches": len(patches), "quality_before": untouched}
    return Trace(best=best, parameters=parameters, model=task.scorer.name, runs=runs), quality


def subtract(task: Task, choice: Choice) -> Pixels | None:
    """The whole frame at one strength."""
    if not choice.strength:
        return None
    strength, sample = np.float32(choice.strength), _sample(task)

    def apply(tile: Floats) -> Floats:
        return tile - strength * estimate_noise(tile[None], sample).squeeze(0)

    return filter_frame(task, HALO, apply)


def _sample(task: Task) -> Floats:
    return profile_sample(task.sampled.patches)
