"""Denoising an array."""

import time
from collections.abc import Callable, Iterator
from typing import Unpack

from .arrays import Pixels
from .errors import QuietframeError
from .imaging.arrays import checked
from .imaging.depth import full_range
from .imaging.pixels import Frame
from .methods.auto import automatic
from .methods.impulse import NOTABLE_SHARE, median
from .methods.learned import learned
from .methods.task import Outcome, Task
from .methods.temporal import temporal
from .methods.variation import fixed_choice, solve, total_variation
from .options import Keywords, Options
from .progress import Observer, unobserved
from .results import Notice, Result
from .settings import Settings

_METHODS: dict[str, Callable[[Task], Outcome]] = {
    "rof": total_variation,
    "chambolle": total_variation,
    "median": median,
    "cnn": learned,
    "temporal": temporal,
    "auto": automatic,
}


def denoise(
    pixels: Pixels,
    *,
    settings: Settings | None = None,
    threads: int | None = None,
    **options: Unpack[Keywords],
) -> Result:
    """Denoise an image at the strength that suits it, and return it with the evidence.

    ``pixels`` is H×W, H×W×3 (RGB) or H×W×4, of integers or floats, and is never changed. The
    result's image has the same shape and type. ``options`` are those in docs/python.md, such as
    ``search="paper"``, ``grid=range(1, 50, 2)``, or ``lam=13`` for a fixed strength.
    """
    return denoise_array(pixels, Options.parse(options), Settings.for_call(settings, threads))


def rof(
    pixels: Pixels,
    lam: float,
    iterations: int | None = None,
    *,
    data_range: float | None = None,
    threads: int | None = None,
) -> Pixels:
    """Minimise ½‖u − f‖² + λ·TV(u) by split Bregman, with no search and no model.

    λ is on a 0–255 scale, where 255 stands for ``data_range``: by default the full range of an
    integer type, or 1 for floats. For grey images λ is 255 × scikit-image's ``weight``.
    """
    given = {"lam": lam, "iterations": iterations, "data_range": data_range}
    options = Options.parse(given | {"shading": 0})
    frame = Frame(pixels, options.data_range or full_range(checked(pixels).dtype))
    task = Task(frame, options, Settings.for_call(None, threads), unobserved)
    image = solve(task, fixed_choice(options), bare=True)
    return frame.copy() if image is None else image


def denoise_array(
    pixels: Pixels, options: Options, settings: Settings, observer: Observer = unobserved
) -> Result:
    """``denoise`` with its options already checked."""
    if options.fuse:
        raise QuietframeError(
            "invalid_option",
            "fuse needs earlier frames: a video, a Stream, or a camera in the service.",
        )
    began = time.perf_counter()
    task = Task(Frame(pixels, options.data_range), options, settings, observer)
    return report(task, run_method(task), began)


def run_method(task: Task) -> Outcome:
    """Denoise by the method that the options name."""
    return _METHODS[task.options.method](task)


def report(task: Task, outcome: Outcome, began: float) -> Result:
    """The caller's view of an outcome."""
    return Result(
        image=task.frame.copy() if outcome.image is None else outcome.image,
        method=outcome.method,
        lam=outcome.trace.best.lam,
        shading=outcome.shading,
        iterations=outcome.trace.best.iteration,
        evaluations=sum(len(run.quality) for run in outcome.trace.runs),
        data_range=task.frame.data_range,
        quality_before=task.quality_before,
        quality_after=outcome.quality,
        changed=outcome.image is not None,
        trace=outcome.trace,
        strength=outcome.trace.best.strength,
        reason=outcome.reason,
        fused_frames=outcome.fused_frames,
        warnings=(*_frame_warnings(task), *outcome.warnings),
        seconds=time.perf_counter() - began,
    )


def _frame_warnings(task: Task) -> Iterator[Notice]:
    if missing := task.frame.missing:
        yield Notice("non_finite", f"NaN or infinite values ({missing:,}) were kept as they are.")
    if not task.windows:
        yield Notice("nothing_to_judge", "The frame is flat or under 8 pixels on a side.")
    removes_them = task.options.method in ("median", "auto")
    if not removes_them and (share := task.impulses[0]) > NOTABLE_SHARE:
        yield Notice(
            "impulse_noise",
            f"At least {share:.1%} of the values are impulses. method=auto removes them better.",
        )
