"""The best that ROF can do on an image, found with the truth in hand."""

import math
from functools import cache
from types import EllipsisType

import numpy as np

from quietframe.arrays import Pixels
from quietframe.metrics.error import psnr
from quietframe.pipeline import denoise, rof


def oracle(
    noisy: Pixels, clean: Pixels, near: float = 8.0, where: Pixels | EllipsisType = ...
) -> tuple[float, Pixels]:
    """The λ, to within 5%, whose converged solution is closest to the truth, and that solution.

    ``where`` is a mask of the pixels that count.
    """

    def strength(rung: int) -> float:
        return float(1.1**rung)

    def solve(rung: int) -> Pixels:
        return rof(noisy, strength(rung), iterations=round(30 + min(strength(rung), 70)))

    @cache
    def error(rung: int) -> float:
        return float(np.mean(np.square(solve(rung)[where] - clean[where].astype(np.float64))))

    rung = round(math.log(max(near, 0.5), 1.1))
    for stride in (3, 1):
        while -20 < rung < 60 and min(error(rung - stride), error(rung + stride)) < error(rung):
            rung = min(rung - stride, rung + stride, key=error)
    return strength(rung), solve(rung)


def beside_oracle(noisy: Pixels, clean: Pixels) -> tuple[float, float, float]:
    """The PSNR of an 8-bit noisy image, of the default search's result, and of the oracle's."""
    result = denoise(noisy)
    best = oracle(noisy, clean, near=result.lam or 1)[1]
    return psnr(clean, noisy), psnr(clean, result.image), psnr(clean, best)
