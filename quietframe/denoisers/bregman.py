"""ROF by split Bregman with red-black Gauss-Seidel (Goldstein and Osher 2009).

Minimises ½‖u − f‖² + λ·TV(u), isotropic, with Neumann borders. An iteration is one sweep of
(I − γΔ)u = f − γ·div(d − b), then d = shrink(∇u + b, λ/γ), then b += ∇u − d.

With t = ∇u + b and s = min(1, λ/γ/|t|), the updates give b = s·t and d − b = (1 − 2s)·t, so only
t and s are stored. All stages of several iterations move down the image together, each a few rows
behind the last, so a row is fetched from memory once for all of them.
"""

import numpy as np
from numba import float32, uint64

from ..arrays import Floats
from ..runtime.compiled import kernel
from .colour import gradient_weights

# Rows are padded to whole 64-byte vectors, with one more before them for the border cells.
_LANES = 16
# Iterations in flight at once: more would push their rows out of the second-level cache.
_DEPTH = 6
# Scratch rows for one channel of one iteration: three half-swept rows and two right-hand sides.
_RING = 5


class SplitBregman:
    """Solves a stack of N×C×H×W images, one or several iterations at a time.

    ``shading`` holds N×H×W factors for a λ that varies over each image.
    """

    def __init__(self, noisy: Floats, lam: float, shading: Floats | None = None) -> None:
        count, channels, height, self._width = noisy.shape
        stride = _LANES + -(-self._width // _LANES) * _LANES
        # For each image: f, u, tx and ty for each channel, then s. A row of zeros lies above and
        # below each plane.
        self._state = _aligned_zeros((count, 4 * channels + 1, height + 2, stride))
        self._scratch = _aligned_zeros((_DEPTH * channels * _RING + 3, stride))
        self._scratch[0, 1::2] = 1
        self._scratch[1, 0::2] = 1
        threshold = _threshold(lam, channels)
        # Without shading, one row of thresholds serves every row.
        rows = 1 if shading is None else height
        self._thresholds = np.full((count, rows, stride - _LANES), threshold, np.float32)
        if shading is not None:
            self._thresholds[..., : self._width] *= shading
        self._weights = gradient_weights(channels)
        self._gamma = np.float32(lam / threshold)
        self._channels = channels
        _start(noisy, self._state)

    def step(self, iterations: int = 1) -> Floats:
        """Advance, and return a view of the iterate that holds until the next step."""
        for done in range(0, iterations, _DEPTH):
            depth = min(_DEPTH, iterations - done)
            _iterate(
                self._state, self._scratch, self._thresholds, self._width, self._weights,
                self._gamma, depth,
            )  # fmt: skip
        planes = slice(self._channels, 2 * self._channels)
        return self._state[:, planes, 1:-1, _LANES : _LANES + self._width]


def _threshold(lam: float, channels: int) -> float:
    """λ/γ in grey levels. It sets only the speed of convergence, and was fitted for that."""
    return 18.0 if channels == 1 else float(np.clip(11.5 * lam ** (1 / 3), 14, 36))


def _aligned_zeros(shape: tuple[int, ...]) -> Floats:
    size = int(np.prod(shape))
    block = np.zeros(size + _LANES, np.float32)
    start = -block.ctypes.data // 4 % _LANES
    return block[start : start + size].reshape(shape)


@kernel
def _start(noisy: Floats, state: Floats) -> None:
    count, channels, height, width = noisy.shape
    for image in range(count):
        for plane in range(2 * channels):
            flat = state[image, plane].reshape(-1)
            for row in range(height):
                at = uint64((row + 1) * state.shape[3] + _LANES)
                source = noisy[image, plane % channels, row]
                for j in range(uint64(width)):
                    flat[at + j] = source[j]
                _mirror(flat, at, uint64(width))


@kernel
def _iterate(
    states: Floats, scratch: Floats, thresholds: Floats, width: int, weights: Floats,
    gamma: np.float32, depth: int,
) -> None:  # fmt: skip
    """Run ``depth`` iterations. Offsets are unsigned, or Numba's index checks stop vectorising."""
    channels, height, stride = len(weights), states.shape[2] - 2, states.shape[3]
    plane, n, ring = states.shape[2] * stride, uint64(stride - _LANES), scratch.reshape(-1)

    def at(kind: int, channel: int, row: int) -> int:
        return uint64((kind * channels + channel) * plane + (row + 1) * stride + _LANES)  # type: ignore[no-any-return]

    def slot(iteration: int, channel: int, index: int) -> int:
        return uint64((2 + (iteration * channels + channel) * _RING + index) * stride + _LANES)  # type: ignore[no-any-return]

    def inside(row: int) -> int:
        return min(max(row, 0), height - 1)

    for image in range(len(states)):
        state = states[image].reshape(-1)
        for front in range(height + 3 * depth):
            for k in range(depth):
                red, black, shrink = front - 3 * k, front - 3 * k - 1, front - 3 * k - 2
                for c in range(channels):
                    coupling = gamma * weights[c] * weights[c]
                    if 0 <= red < height:
                        side, half = slot(k, c, 3 + red % 2), slot(k, c, red % 3)
                        _right_side(
                            ring, side, state, at(0, c, red), at(2, c, red), at(3, c, red),
                            at(4, 0, red), uint64(stride), gamma * weights[c], n,
                        )  # fmt: skip
                        _relax(
                            ring, half, state, at(1, c, inside(red - 1)), at(1, c, red),
                            at(1, c, inside(red + 1)), ring, side, uint64(red % 2 * stride),
                            coupling, n,
                        )  # fmt: skip
                        _mirror(ring, half, uint64(width))
                    if 0 <= black < height:
                        _relax(
                            state, at(1, c, black), ring, slot(k, c, inside(black - 1) % 3),
                            slot(k, c, black % 3), slot(k, c, inside(black + 1) % 3), ring,
                            slot(k, c, 3 + black % 2), uint64((black + 1) % 2 * stride),
                            coupling, n,
                        )  # fmt: skip
                        _mirror(state, at(1, c, black), uint64(width))
                if 0 <= shrink < height:
                    # The right-hand side that the next row will overwrite is free by now.
                    norm = slot(k, 0, 3 + black % 2)
                    for c in range(channels):
                        _gradient(
                            state, at(1, c, shrink), at(1, c, inside(shrink + 1)),
                            at(2, c, shrink), at(3, c, shrink), at(4, 0, shrink), ring, norm,
                            weights[c], float32(c > 0), n,
                        )  # fmt: skip
                    threshold = thresholds[image, shrink % thresholds.shape[1]]
                    _shrinkage(state, at(4, 0, shrink), ring, norm, threshold, n)


@kernel
def _right_side(
    out: Floats,
    to: int,
    a: Floats,
    f: int,
    tx: int,
    ty: int,
    s: int,
    up: int,
    gain: np.float32,
    n: int,
) -> None:
    one, two, left = float32(1), float32(2), uint64(1)
    for j in range(n):
        divergence = (
            (one - two * a[s + j]) * (a[tx + j] + a[ty + j])
            - (one - two * a[s + j - left]) * a[tx + j - left]
            - (one - two * a[s + j - up]) * a[ty + j - up]
        )
        out[to + j] = a[f + j] - gain * divergence


@kernel
def _relax(
    out: Floats, to: int, u: Floats, above: int, row: int, below: int,
    ring: Floats, side: int, colour: int, coupling: np.float32, n: int,
) -> None:  # fmt: skip
    """Solve for a row's cells of one colour, and copy the rest. A mask keeps the stride at 1."""
    inverse, one = float32(1) / (float32(1) + float32(4) * coupling), uint64(1)
    for j in range(n):
        around = (u[above + j] + u[below + j]) + (u[row + j - one] + u[row + j + one])
        solved = (ring[side + j] + coupling * around) * inverse
        out[to + j] = u[row + j] + ring[colour + j] * (solved - u[row + j])


@kernel
def _gradient(
    a: Floats, u: int, below: int, tx: int, ty: int, s: int,
    ring: Floats, norm: int, weight: float, carry: float, n: int,
) -> None:  # fmt: skip
    for j in range(n):
        x = weight * (a[u + j + uint64(1)] - a[u + j]) + a[s + j] * a[tx + j]
        y = weight * (a[below + j] - a[u + j]) + a[s + j] * a[ty + j]
        a[tx + j], a[ty + j] = x, y
        ring[norm + j] = carry * ring[norm + j] + x * x + y * y


@kernel
def _shrinkage(a: Floats, s: int, ring: Floats, norm: int, threshold: Floats, n: int) -> None:
    for j in range(n):
        a[s + j] = threshold[j] / max(np.sqrt(ring[norm + j]), threshold[j])


@kernel
def _mirror(a: Floats, row: int, width: int) -> None:
    """Neumann borders: the cell beyond each end of a row repeats the end."""
    a[row - uint64(1)] = a[row]
    a[row + width] = a[row + width - uint64(1)]
