"""The solver against scikit-image's at equal accuracy, and against the machine's limits."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np
from skimage.restoration import denoise_tv_chambolle

import quietframe
from quietframe.arrays import Pixels
from quietframe.denoisers.bregman import SplitBregman

from .datasets import large_frame, synthetic
from .report import seconds, table

_ACCURACY = 0.5
# For one grey pixel and iteration: right side 13, sweep 6, gradient 10, shrinkage 3.
_FLOPS = 32
# Five planes read and four written, if each iteration went to memory.
_BYTES = 36


def _steps_needed(solve: Callable[[int], Pixels], exact: Pixels) -> int:
    """The fewest iterations that come within ``_ACCURACY`` grey levels RMS of the minimiser."""

    @cache
    def close(steps: int) -> bool:
        return bool(255 * np.sqrt(np.mean((solve(steps) - exact) ** 2)) <= _ACCURACY)

    low, high = 0, 1
    while not close(high):
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if close(middle) else (middle, high)
    return high


def _chambolle(image: Pixels, lam: float, steps: int) -> Pixels:
    return np.asarray(denoise_tv_chambolle(image, weight=lam / 255, eps=0, max_num_iter=steps))


def run(data: Path) -> Iterator[str]:
    image = synthetic(data, "set12", 25)[7][0] / np.float32(255)
    rows = []
    for lam in (3, 19, 49):
        exact = quietframe.rof(image, lam, 1000)
        solvers = [partial(quietframe.rof, image, lam, threads=1), partial(_chambolle, image, lam)]
        steps = [_steps_needed(solve, exact) for solve in solvers]
        ours, theirs = (seconds(partial(s, n)) for s, n in zip(solvers, steps, strict=True))
        rows.append([lam, steps[0], 1e3 * ours, steps[1], 1e3 * theirs, f"{theirs / ours:.0f}×"])
    yield table(["λ", "Iterations", "ms", "Chambolle's iterations", "Its ms", "Speed-up"], rows)

    frame = large_frame(data)[0]
    one, two = (seconds(partial(quietframe.rof, frame, 19, 12, threads=n), 15) for n in (1, 2))
    head = ["1080p colour, 12 iterations", "1 thread, ms", "2 threads, ms", "Speed-up"]
    yield table(head, [["`rof`", 1e3 * one, 1e3 * two, f"{one / two:.2f}×"]])
    yield _limits(255 * image)


def _limits(image: Pixels) -> str:
    solver = SplitBregman(image[None, None], 19)
    rate = 60 * image.size / seconds(partial(solver.step, 60)) / 1e9
    matrix, block = np.ones((1024, 1024), np.float32), np.ones(2**26, np.float32)
    arithmetic = 2 * 1024**3 / seconds(lambda: matrix @ matrix) / 1e9
    memory = 2 * block.nbytes / seconds(lambda: np.negative(block, out=block)) / 1e9
    rows = [
        ["Arithmetic, GFLOP/s", rate * _FLOPS, arithmetic, f"{rate * _FLOPS / arithmetic:.0%}"],
        ["State traffic, GB/s", rate * _BYTES, memory, f"{rate * _BYTES / memory:.0%}"],
    ]
    return table(["One thread", "Solver", "Machine", "Share"], rows)
