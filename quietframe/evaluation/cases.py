"""What a denoiser is tested on: a noisy image with its truth."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Pixels
from ..imaging.pixels import Frame
from ..metrics.error import energies
from ..metrics.levels import align
from ..simulation.noise import add_noise

LAB_NOISES = ("gaussian", "multiplicative", "poisson", "impulse", "speckle", "camera")
LEVELS = (5.0, 10.0, 15.0, 20.0, 25.0)
REAL = "real"


@dataclass(frozen=True, eq=False)
class Case:
    """Both images are H×W or H×W×3, of one type. ``sigma`` is on the 0–255 scale."""

    image: str
    noise: str
    sigma: float
    noisy: Pixels
    clean: Pixels
    data_range: float = 255

    @property
    def level(self) -> float | None:
        """The σ that cases are grouped by. Each real pair has its own, so they are one group."""
        return None if self.noise == REAL else self.sigma


def synthetic_cases(
    name: str,
    index: int,
    clean: Pixels,
    noises: Sequence[str] = LAB_NOISES,
    levels: Sequence[float] = LEVELS,
    seed: int = 0,
) -> Iterator[Case]:
    """Noisy copies of the image at ``index`` in a set. No case's noise depends on the others."""
    clean = _eight_bit(clean)
    for noise in noises:
        for sigma in levels:
            rng = np.random.default_rng([index, int(sigma), seed])
            yield Case(name, noise, sigma, add_noise(clean, noise, sigma, rng), clean)


def real_case(name: str, noisy: Pixels, clean: Pixels) -> Case:
    """A camera's frame and its truth. Its σ is the RMS of their difference."""
    (truth, seen), _ = align({"clean image": clean, "noisy image": noisy}, None)
    if noisy.dtype == clean.dtype:
        span = Frame(clean).data_range
        clean, noisy = truth.values, seen.values
    else:
        # A truth is often saved deeper than the frame, but a filter must see both alike.
        span = 255
        clean, noisy = (_rounded(levels.rows(slice(None))) for levels in (truth, seen))
    (truth, seen), _ = align({"clean image": clean, "noisy image": noisy}, span)
    sigma = math.sqrt(energies(truth, seen)[1])
    return Case(name, REAL, sigma, _plain(noisy), _plain(clean), span)


def _eight_bit(pixels: Pixels) -> Pixels:
    """The protocol is defined on 8 bits. Deeper data is scaled as ``denoise`` would scale it."""
    frame = Frame(pixels)
    if pixels.dtype == np.uint8:
        return _plain(frame.values)
    return _plain(_rounded(frame.levels((slice(None), slice(None)))))


def _rounded(levels: Pixels) -> Pixels:
    return np.asarray(np.rint(levels).clip(0, 255), np.uint8)


def _plain(values: Pixels) -> Pixels:
    return np.ascontiguousarray(values[..., 0] if values.shape[2] == 1 else values)
