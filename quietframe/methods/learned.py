"""The learned denoiser, at the strength and with the smoothing that the quality model picks."""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats, Pixels
from ..denoisers.bregman import SplitBregman
from ..denoisers.network import HALO, estimate_noise, is_processed
from ..progress import Progress
from ..quality.patches import chunks, full_size, spaced
from ..runtime.models import model_input
from ..runtime.threads import spread
from ..search.grid import walk
from ..search.trace import Choice, Run, Trace
from .task import Outcome, Task
from .tiles import filter_frame

# The share of the net's noise estimate that is subtracted.
STRENGTHS = (0.25, 0.5, 0.75, 1.0)
SMOOTHINGS = (0.75, 1.5, 3.0, 6.0, 12.0, 24.0, 48.0)
# Smoothing costs a pass over the frame, and must be worth this much quality: 0.03 dB.
_WORTHWHILE = 0.0005
# From here the noise is under a grey level, and a trifling change would raise the quality.
CLEAN = 0.82
_SAMPLE_PATCHES = 16
UNTOUCHED = Choice(lam=None, iteration=0, strength=0)


def learned(task: Task) -> Outcome:
    """Denoise at the fixed strength, or at the best-scored one."""
    if task.quality_before is None or task.options.lam == 0:
        return Outcome("cnn", None, Trace(best=UNTOUCHED), task.quality_before)
    if (strength := task.options.strength) is None:
        trace, quality = search(task, task.quality_before)
        return Outcome("cnn", subtract(task, trace.best), trace, quality)
    best = Choice(lam=None, iteration=int(strength > 0), strength=strength)
    trace = Trace(best=best)
    if strength:
        trace = _with_smoothing(task.sampled, trace, _patch_noise(task.sampled))
    image = subtract(task, trace.best)
    return Outcome("cnn", image, trace, task.quality_of(image))


def search(task: Task, untouched: float) -> tuple[Trace, float]:
    """Score each strength on the patches, and return the trace and the best quality."""
    patches, noise = task.patches, _patch_noise(task)
    best, quality, runs = UNTOUCHED, untouched, []
    least = untouched + task.options.tolerance if untouched < CLEAN else 1
    for strength in STRENGTHS:
        score = task.scorer(patches - np.float32(strength) * noise)
        runs.append(
            Run(lam=None, strength=strength, quality=[score], predicted=[None], stop="limit")
        )
        task.observer(Progress("search", None, 1, score, "limit", strength=strength))
        if score > max(quality, least):
            best, quality = Choice(lam=None, iteration=1, strength=strength), score
    parameters = {"patches": len(patches), "quality_before": untouched}
    trace = Trace(best=best, parameters=parameters, model=task.scorer.name, runs=runs)
    if not best.strength:
        return trace, quality
    sample = task.sampled
    trace = _with_smoothing(sample, trace, noise if sample is task else _patch_noise(sample))
    if trace.best.smoothing:
        cleaned = patches - np.float32(best.strength) * noise
        quality = task.scorer(smooth(cleaned, trace.best.smoothing))
    return trace, quality


def subtract(task: Task, choice: Choice) -> Pixels | None:
    """The whole frame at one strength and smoothing."""
    if not choice.strength:
        return None
    strength, estimate = np.float32(choice.strength), _estimator(task)

    def apply(tile: Floats) -> Floats:
        return smooth(tile - strength * estimate(tile[None]), choice.smoothing).squeeze(0)

    return filter_frame(task, HALO, apply, task.light_threshold)


def smooth(planes: Floats, lam: float | None) -> Floats:
    """Total variation, which flattens the blotches that the net could not tell from picture."""
    if not lam:
        return planes
    return SplitBregman(planes, lam, None).step(round(5 + 2 * lam**0.5))


def _with_smoothing(task: Task, trace: Trace, noise: Floats) -> Trace:
    """The trace with the best-scored smoothing of its winner, if any is worthwhile."""
    cleaned = task.patches - np.float32(trace.best.strength or 0) * noise
    scores = {0.0: task.scorer(cleaned)}

    def score(lam: float) -> float:
        scores[lam] = task.scorer(smooth(cleaned, lam))
        return scores[lam]

    walk(SMOOTHINGS, SMOOTHINGS[1], score)
    lam = max(scores, key=scores.__getitem__)
    best = {"smoothing": lam if scores[lam] > scores[0] + _WORTHWHILE else None}
    tried = {"smoothing": {"lambda": list(scores), "quality": list(scores.values())}}
    return trace.model_copy(
        update={"best": trace.best.model_copy(update=best), "parameters": trace.parameters | tried}
    )


def _patch_noise(task: Task) -> Floats:
    patches, estimate = task.patches, _estimator(task)
    pieces = spread(lambda chunk: estimate(patches[chunk]), chunks(len(patches)), task.threads)
    return np.concatenate(list(pieces))


def _estimator(task: Task) -> Callable[[Floats], Floats]:
    """Photon counts have no shift of brightness to undo, and a camera's processing hides one."""
    sample = noise_sample(task)
    kept_means = 3 if task.frame.is_counts else int(is_processed(sample))
    return lambda planes: estimate_noise(planes, sample, kept_means)


def noise_sample(task: Task) -> Floats:
    """The patches from which the net reads the whole frame's noise."""
    patches = task.sampled.patches
    return model_input(full_size(patches[spaced(len(patches), _SAMPLE_PATCHES)]))
