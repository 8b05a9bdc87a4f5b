"""The λ values, and the order in which the fast search tries them."""

import math
from collections.abc import Callable, Sequence

PAPER_GRID = tuple(float(lam) for lam in range(1, 50, 2))

# The paper's grid, filled in where its steps are coarse for faint noise, and carried past its ends.
FAST_GRID = tuple(
    sorted({0.5, 0.75, 1.25, 1.5, 2.0, 2.5, 3.5, 4.0, 6.0, 8.0, *PAPER_GRID})
    + [float(lam) for lam in (55, 62, 70, 80, 92, 106, 124, 146, 174, 210, 255)]
)

# Quality is flat near its peak, so neighbours closer than this ratio tell little apart.
_STRIDE = 1.35


def first_guess(sigma: float, coarseness: float) -> float:
    """The λ that usually suits noise of this RMS. Coarse noise has small gradients for its size."""
    return max(0.8 * sigma * math.pow(coarseness, 1.5), FAST_GRID[0])


def walk(grid: Sequence[float], guess: float, run: Callable[[float], float]) -> None:
    """Step outward from a guess until both sides are worse, then try the peak between them."""
    peaks: dict[int, float] = {}

    def visit(index: int) -> float:
        if index not in peaks:
            peaks[index] = run(grid[index])
        return peaks[index]

    def neighbour(index: int, direction: int) -> int:
        stride = abs(_nearest(grid, grid[index] * _STRIDE**direction) - index)
        return min(max(index + direction * max(stride, 1), 0), len(grid) - 1)

    start = best = _nearest(grid, guess)
    for direction in (1, -1):
        while visit(best) < visit(neighbour(best, direction)):
            best = neighbour(best, direction)
        if best != start:
            break
    around = sorted(peaks)
    place = around.index(best)
    if 0 < place < len(around) - 1:
        points = [(math.log(grid[i]), peaks[i]) for i in around[place - 1 : place + 2]]
        visit(_nearest(grid, math.exp(_vertex(points))))


def _nearest(grid: Sequence[float], lam: float) -> int:
    return min(range(len(grid)), key=lambda index: abs(math.log(grid[index]) - math.log(lam)))


def _vertex(points: Sequence[tuple[float, float]]) -> float:
    """The top of the parabola through three points whose middle one is highest."""
    (x0, y0), (x1, y1), (x2, y2) = points
    left, right = (x1 - x0) * (y1 - y2), (x2 - x1) * (y1 - y0)
    if left + right <= 0:
        return x1
    return x1 + ((x2 - x1) * right - (x1 - x0) * left) / (2 * (left + right))
