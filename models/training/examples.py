"""What the quality model learns from: iterates, each labelled by its error against the truth."""

from collections.abc import Callable

import numpy as np

from quietframe.arrays import Floats, Pixels
from quietframe.denoisers.bregman import SplitBregman
from quietframe.denoisers.shading import Shading, pivot_of
from quietframe.methods.learned import smooth
from quietframe.quality.bands import BANDS, SHARES, describe, measure, transform
from quietframe.runtime.models import model_input

from .scenes import PATCH, Scenes
from .synthesis import draw_pair, to_planes

Denoiser = Callable[[Floats, Floats], Floats]
"""Patches and a sample of their frame in, the noise out."""

JUDGED = 4
"""Patches of a frame's nine that have iterates."""
ROF_RUNS = 9
_SHARES = {
    "video camera": 0.24,
    "raw camera": 0.10,
    "coded": 0.11,
    "arbitrary": 0.11,
    "grain": 0.13,
    "white": 0.17,
    "signal": 0.04,
    "clean": 0.10,
}


def draw_survey(scenes: Scenes, rng: np.random.Generator) -> list[Pixels]:
    """A frame's descriptors and noise alone. They cost little, and teach the context."""
    noisy, clean = (transform(_patches(x)) for x in draw_pair(scenes, rng, PATCH, 3, _SHARES))
    return [describe(noisy).astype(np.float16), _errors(noisy, clean)]


def draw_example(scenes: Scenes, denoiser: Denoiser, rng: np.random.Generator) -> list[Pixels]:
    """A frame's descriptors and noise, and its iterates' measures and errors.

    The iterates are the input, ROF's, and the learned denoiser's: in part, whole and smoothed.
    """
    order = rng.permutation(9)
    noisy, clean = (_patches(x)[order] for x in draw_pair(scenes, rng, PATCH, 3, _SHARES))
    judged = noisy[:JUDGED]
    iterates = [judged, *(_rof(judged, run, rng) for run in range(ROF_RUNS))]
    # A judge that only saw the denoiser succeed would learn to trust it. So it is often misled
    # about the noise, and then leaves false texture or wipes out detail.
    mean = noisy.mean(axis=(2, 3), keepdims=True)
    misled = np.float32(np.exp(rng.uniform(-1.5, 1)) if rng.random() < 0.35 else 1)
    noise = denoiser(judged, mean + misled * (noisy - mean))
    noise[:, 1:] *= noisy[:, 1:].any()
    iterates += [judged - np.float32(rng.uniform(0.2, 0.9)) * noise, judged - noise]
    for least in (0.7, 6):
        cleaned, lam = _own_planes(judged - noise), least * 8.5 ** rng.random()
        iterates.append(model_input(smooth(cleaned, lam)))
    seen, truth = transform(noisy), transform(clean)
    made = [transform(iterate) for iterate in iterates]
    measures = np.stack([measure(iterate, seen[:JUDGED]) for iterate in made])
    errors = np.stack([_errors(iterate, truth[:JUDGED]) for iterate in made])
    cells = measures.transpose(0, 1, 3, 4, 2).reshape(len(made), -1, measures.shape[2])
    # Half precision holds amplitudes, but not their squares.
    roots = (np.sign(cells) * np.sqrt(np.abs(cells))).astype(np.float16)
    return [describe(seen).astype(np.float16), _errors(seen, truth), roots, errors]


def _patches(image: Floats) -> Floats:
    planes = to_planes(image).reshape(3, 3, PATCH, 3, PATCH)
    return planes.transpose(1, 3, 0, 2, 4).reshape(9, 3, PATCH, PATCH)


def _own_planes(patches: Floats) -> Floats:
    """As the solvers get them: a grey frame has one."""
    return patches if patches[:, 1:].any() else patches[:, :1] / np.float32(3**0.5)


def _rof(noisy: Floats, run: int, rng: np.random.Generator) -> Floats:
    # λ is drawn without regard to the noise, or the residual would give the label away.
    lam = 0.6 * 300 ** ((run + rng.random()) / ROF_RUNS)
    planes = _own_planes(noisy)
    shading = Shading(rng.uniform(-1, 1.3) * (rng.random() < 0.15), pivot_of(planes))
    steps = rng.integers(1, 5) if rng.random() < 0.08 else rng.integers(5, 11 + min(lam, 80) // 4)
    return model_input(SplitBregman(planes, lam, shading.weights(planes)).step(int(steps)))


def _errors(iterate: Floats, truth: Floats) -> Floats:
    """For each patch, the parts of its squared error: each band's, then the cell means'."""
    cells = measure(iterate, truth)
    means = (np.square(cells[:, -2:-1]) + cells[:, -1:]).mean(axis=(2, 3)) / 3
    return np.hstack([cells[:, BANDS : 2 * BANDS].mean(axis=(2, 3)) * SHARES, means])
