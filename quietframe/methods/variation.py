"""Total variation: search for λ, then solve the whole frame once."""

from collections.abc import Callable
from dataclasses import asdict

import numpy as np

from ..arrays import Floats, Pixels
from ..denoisers.bregman import SplitBregman
from ..denoisers.chambolle import Chambolle
from ..errors import QuietframeError
from ..options import Options
from ..results import Notice
from ..search.engine import Search, Solver
from ..search.grid import FAST_GRID, PAPER_GRID, first_guess, walk
from ..search.rule import StopRule
from ..search.trace import Choice, Trace
from .task import Outcome, Task
from .tiles import filter_frame

_SOLVERS: dict[str, Callable[[Floats, float, Floats | None], Solver]] = {
    "rof": SplitBregman,
    "chambolle": Chambolle,
}


def total_variation(task: Task) -> Outcome:
    """Denoise at the fixed λ, or at the one that the search finds."""
    warnings: tuple[Notice, ...] = ()
    if task.options.lam is not None or task.quality_before is None:
        trace = Trace(best=fixed_choice(task.options))
        image = solve(task, trace.best)
        quality = task.quality_before if image is None else task.quality_of(image)
    else:
        trace, quality = search(task, task.quality_before)
        image, warnings = solve(task, trace.best), _edge_warning(task, trace)
    return Outcome(
        task.options.method,
        image,
        trace,
        quality,
        warnings,
        0 if image is None else task.shading.exponent,
    )


def fixed_choice(options: Options) -> Choice:
    """Without a step count, take enough to settle: stronger smoothing needs more."""
    lam, iterations = options.lam or 0, options.iterations
    if iterations is None:
        iterations = round(min(max(20, lam), 100)) * (5 if options.method == "chambolle" else 1)
    return (
        Choice(lam=lam, iteration=iterations) if lam and iterations else Choice(lam=0, iteration=0)
    )


def solve(task: Task, choice: Choice) -> Pixels | None:
    """The whole frame at one λ and iteration."""
    lam, iterations = choice.lam, choice.iteration
    if not lam:
        return None
    start, shading = _SOLVERS[task.options.method], task.shading

    def apply(tile: Floats) -> Floats:
        solver = start(tile[None], lam, shading.weights(tile[None]))
        return solver.step(iterations).squeeze(0)

    # An iteration reaches three pixels, but what it carries fades long before that.
    halo = min(3 * iterations + 4, 12 + iterations, 160)
    return filter_frame(task, halo, apply)


def search(task: Task, untouched: float) -> tuple[Trace, float]:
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
    noisy, score = _whole_frame(task) if task.whole_frame else (task.patches, task.scorer)
    start, shading = _SOLVERS[options.method], task.shading.weights(noisy)
    state = Search(lambda lam: start(noisy, lam, shading), score, untouched, rule, task.observer)
    grid = options.grid or PAPER_GRID
    if task.whole_frame:
        for lam in grid:
            state.run(lam)
    else:
        walk(options.grid or FAST_GRID, first_guess(*task.context.noise_size()), state.run)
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


def check_size(task: Task) -> None:
    """Refuse a whole-frame search that would need too much memory."""
    pixels, limit = task.frame.height * task.frame.width, task.settings.max_whole_frame_pixels
    if task.whole_frame and pixels > limit:
        raise QuietframeError(
            "frame_too_large",
            f"search={task.options.search} holds the whole frame in memory, and takes at most "
            f"{limit:,} pixels (QUIETFRAME_MAX_WHOLE_FRAME_PIXELS); this one has {pixels:,}. "
            "Use search=fast.",
        )


def _whole_frame(task: Task) -> tuple[Floats, Callable[[Floats], float]]:
    def score(iterate: Floats) -> float:
        return task.scorer(np.stack([iterate[0][:, *window] for window in task.windows]))

    return task.frame.planes((slice(None), slice(None)))[None], score


def _edge_warning(task: Task, trace: Trace) -> tuple[Notice, ...]:
    grid = task.options.grid or (PAPER_GRID if task.whole_frame else FAST_GRID)
    lam = trace.best.lam or 0
    if lam == grid[-1]:
        advice = "largest value, so a larger"
    elif task.options.grid and lam <= grid[0] and (lam or grid[0] > PAPER_GRID[0]):
        advice = "smallest value or below, so a smaller"
    else:
        return ()
    return (Notice("grid_edge", f"The best λ, {lam:g}, is the grid's {advice} one may be better."),)
