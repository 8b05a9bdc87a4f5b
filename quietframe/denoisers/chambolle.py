"""ROF by Chambolle's projection (2004): the same minimiser as split Bregman, reached more slowly.

With u = f − div p, each step is p ← (p − τ∇u) / (1 + τ|∇u|/λ), where τ = 1/8.
"""

import numpy as np
from numba import float32

from ..arrays import Floats
from ..runtime.compiled import kernel
from .colour import gradient_weights

_TAU = 1 / 8


class Chambolle:
    """Solves a stack of N×C×H×W images, with the interface of ``SplitBregman``."""

    def __init__(self, noisy: Floats, lam: float, shading: Floats | None = None) -> None:
        count, channels, height, width = noisy.shape
        self._noisy = np.ascontiguousarray(noisy)
        self._iterate = self._noisy.copy()
        # The dual field has a row and a column of zeros before it, for the borders.
        self._dual = np.zeros((count, channels, 2, height + 1, width + 1), np.float32)
        self._inverse = np.full((count, height, width), 1 / max(lam, 1e-6), np.float32)
        if shading is not None:
            self._inverse /= shading
        self._weights = gradient_weights(channels)

    def step(self, iterations: int = 1) -> Floats:
        """Advance, and return a view of the iterate that holds until the next step."""
        for image in zip(self._noisy, self._iterate, self._dual, self._inverse, strict=True):
            for _ in range(iterations):
                _project(*image, self._weights)
        return self._iterate


@kernel
def _project(f: Floats, u: Floats, p: Floats, inverse: Floats, weights: Floats) -> None:
    channels, height, width = f.shape
    gradient, norm = np.zeros((channels, 2, width), np.float32), np.empty(width, np.float32)
    for i in range(height):
        norm[:] = 0
        for c in range(channels):
            row, below, w = u[c, i], u[c, min(i + 1, height - 1)], weights[c]
            gx, gy = gradient[c, 0], gradient[c, 1]
            for j in range(width - 1):
                gx[j] = w * (row[j + 1] - row[j])
            for j in range(width):
                gy[j] = w * (below[j] - row[j])
                norm[j] += gx[j] * gx[j] + gy[j] * gy[j]
        for j in range(width):
            norm[j] = np.sqrt(norm[j]) * inverse[i, j]
        for c in range(channels):
            # A weighted gradient needs a step that is smaller by the weight's square.
            w, tau = weights[c], float32(_TAU) / (weights[c] * weights[c])
            px, py, above = p[c, 0, i + 1], p[c, 1, i + 1], p[c, 1, i]
            for axis in range(2):
                dual, slope = p[c, axis, i + 1], gradient[c, axis]
                for j in range(width):
                    dual[j + 1] = (dual[j + 1] - tau * slope[j]) / (float32(1) + tau * norm[j])
            for j in range(width):
                u[c, i, j] = f[c, i, j] - w * (px[j + 1] - px[j] + py[j + 1] - above[j + 1])
