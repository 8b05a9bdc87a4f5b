"""Total variation: search for λ, then solve the whole frame once."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from typing import Protocol

import numpy as np

from ..arrays import Floats, Pixels
from ..denoisers import lights
from ..denoisers.bregman import SplitBregman
from ..denoisers.chambolle import Chambolle
from ..options import Options
from ..results import Notice
from ..runtime.threads import ahead
from ..search.engine import Search
from ..search.grid import FAST_GRID, PAPER_GRID, first_guess, walk
from ..search.rule import StopRule
from ..search.trace import Choice, Trace
from .task import Outcome, Task
from .tiles import filter_frame


class Solver(Protocol):
    """One λ's solution in the making."""

    def step(self, iterations: int = 1) -> Floats:
        """Advance, and return the iterate."""


SOLVERS: dict[str, Callable[[Floats, float, Floats | None], Solver]] = {
    "rof": SplitBregman,
    "chambolle": Chambolle,
}


def total_variation(task: Task) -> Outcome:
    """Denoise at the fixed λ, or at the one that the search finds."""
    return finish(task, choose(task))


def choose(task: Task, guess: float | None = None) -> Outcome:
    """The outcome without its image. It has a quality only after a search, from ``guess``."""
    method, shading = task.options.method, task.shading.exponent
    if task.options.lam is not None or task.quality_before is None:
        return Outcome(method, None, Trace(best=fixed_choice(task.options)), None, (), shading)
    trace, quality = _search(task, task.quality_before, guess)
    return Outcome(method, None, trace, quality, _edge_warning(task, trace), shading)


def finish(task: Task, chosen: Outcome) -> Outcome:
    """Solve the frame as was chosen."""
    image = solve(task, chosen.trace.best)
    quality = task.quality_of(image) if chosen.quality is None else chosen.quality
    shading = 0 if image is None else chosen.shading
    return replace(chosen, image=image, quality=quality, shading=shading)


def fixed_choice(options: Options) -> Choice:
    """Without a step count, take enough to settle: stronger smoothing needs more."""
    lam, iterations = options.lam or 0, options.iterations
    if iterations is None:
        iterations = round(min(max(20, lam), 100)) * (5 if options.method == "chambolle" else 1)
    return Choice(lam=lam if iterations else 0, iteration=iterations if lam else 0)


def solve(task: Task, choice: Choice, bare: bool = False) -> Pixels | None:
    """The whole frame at one λ and iteration. ``bare`` gives points of light no protection."""
    if not choice.lam:
        return None
    method, shading = task.options.method, task.shading
    return filter_frame(
        task,
        halo(choice),
        lambda tile: solve_tile(method, choice, tile, shading.weights(tile[None])),
        None if bare else task.light_threshold,
    )


def solve_tile(method: str, choice: Choice, tile: Floats, weights: Floats | None) -> Floats:
    """C×H×W planes at one λ and iteration."""
    return SOLVERS[method](tile[None], choice.lam or 0, weights).step(choice.iteration).squeeze(0)


def halo(choice: Choice) -> int:
    """An iteration reaches three pixels, but what it carries fades long before that."""
    return min(max(12 + choice.iteration, lights.HALO), 160)


def _search(task: Task, untouched: float, guess: float | None) -> tuple[Trace, float]:
    """Try the grid, and return the trace and the best quality."""
    options = task.options
    rule = StopRule(
        options.tolerance,
        options.window,
        options.patience,
        options.horizon,
        options.max_iterations,
        prune=options.search != "exhaustive",
    )
    state = Search(_iterates(task), task.scorer, untouched, rule, task.observer)
    grid = options.grid or PAPER_GRID
    if task.whole_frame:
        for lam in grid:
            state.run(lam)
    else:
        walk(options.grid or FAST_GRID, guess or first_guess(*task.context.noise_size()), state.run)
    tried = {run.lam for run in state.runs}
    parameters = {"search": options.search, "grid": list(grid), **asdict(rule)}
    trace = Trace(
        best=state.best,
        parameters=parameters | {"patches": len(task.windows), "quality_before": untouched},
        model=task.scorer.name,
        runs=state.runs,
        skipped=[lam for lam in grid if lam not in tried],
    )
    return trace, state.quality


def _iterates(task: Task) -> Callable[[float], Iterator[Floats]]:
    """For any λ, the patches of each iterate. One is scored while the next is solved."""
    whole = task.whole_frame
    noisy = task.frame.planes((slice(None), slice(None)))[None] if whole else task.patches
    shading = task.shading.weights(noisy)

    def start(lam: float) -> Iterator[Floats]:
        solver = SOLVERS[task.options.method](noisy, lam, shading)

        def step() -> Floats:
            iterate = solver.step()
            return np.stack([iterate[0][:, *w] for w in task.windows]) if whole else iterate.copy()

        # A step that is solved in vain would hold a second whole frame's state.
        return ahead(step, 1 if whole else task.threads)

    return start


def _edge_warning(task: Task, trace: Trace) -> tuple[Notice, ...]:
    """Say so when a better λ may lie outside the grid."""
    grid = task.options.grid or (PAPER_GRID if task.whole_frame else FAST_GRID)
    lam = trace.best.lam or 0
    if lam == grid[-1]:
        advice = "largest value, so a larger"
    elif task.options.grid and lam <= grid[0] and (lam or grid[0] > PAPER_GRID[0]):
        advice = "smallest value or below, so a smaller"
    else:
        return ()
    return (Notice("grid_edge", f"The best λ, {lam:g}, is the grid's {advice} one may be better."),)
