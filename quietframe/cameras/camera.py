"""One frame of a fixed camera: recall, fuse, choose, solve, remember."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Pixels
from ..denoisers.fusion import Average
from ..denoisers.shading import GROWTH
from ..imaging.pixels import Frame
from ..methods import variation
from ..methods.task import Outcome, Task
from ..options import VARIATIONAL, Options
from ..pipeline import report, run_method
from ..progress import Observer, unobserved
from ..results import Notice, Result
from ..search.trace import Choice, Trace
from ..settings import Settings
from .fusion.averaging import frozen_share, fuse, mix_fused, solve_fused
from .memory import Memory
from .probes import observe, probe, remember, suits

_TOO_LARGE = Notice("not_fused", "The frame is over QUIETFRAME_MAX_WHOLE_FRAME_PIXELS.")


@dataclass
class Camera:
    """A stream's state, which a worker can store. A frame that fails leaves it as it was."""

    memory: Memory | None = None
    average: Average | None = None

    def denoise(
        self, pixels: Pixels, options: Options, settings: Settings, observer: Observer = unobserved
    ) -> Result:
        """As ``denoise_array``, for the next frame."""
        began = time.perf_counter()
        task = Task(Frame(pixels, options.data_range), options, settings, observer)
        watched, memory, guess, past = task, None, None, None
        if self.memory and suits(self.memory, task):
            task = replace(task, frame=task.frame.on_scale(self.memory.origin, self.memory.span))
            watched = probe(task, self.memory)
            change = self.memory.change(*observe(watched))
            memory = self.memory.after(change)
            guess = self.memory.lam * math.exp(GROWTH * change.noise)
            # After a jump, the average's variance is no longer a known share of a frame's.
            past = None if change.sudden else self.average

        fits = task.frame.height * task.frame.width <= settings.max_whole_frame_pixels
        wanted = options.fuse and options.method != "median" and not (memory and memory.clean)
        average, fused = fuse(watched, past) if wanted and fits else (None, False)
        if past and average and not fused:
            memory = None

        if options.method not in VARIATIONAL:
            outcome = run_method(task)
        elif memory:
            task, outcome = watched, _held(watched, memory)
        else:
            outcome = variation.choose(task, guess)
        memory = memory or remember(task, outcome.trace.best)

        if memory and average and fused and outcome.trace.best.iteration:
            if memory.age < 6 or memory.age % 4 == 0:
                memory = memory.with_frozen(frozen_share(watched, average))
            outcome = _with_fusion(task, outcome, average, memory.frozen)
        elif options.method in VARIATIONAL:
            outcome = replace(outcome, image=variation.solve(task, outcome.trace.best))
        if outcome.quality is None:
            outcome = replace(outcome, quality=task.quality_of(outcome.image))
        if wanted and not fits:
            outcome = replace(outcome, warnings=(*outcome.warnings, _TOO_LARGE))
        self.memory, self.average = memory, average if memory else None
        return report(task, outcome, began)


def _held(task: Task, memory: Memory) -> Outcome:
    best = Choice(lam=memory.lam, iteration=memory.iterations)
    trace = Trace(best=best, parameters={"search": "held", "quality_before": task.quality_before})
    return Outcome(task.options.method, None, trace, None, shading=memory.shading)


def _with_fusion(task: Task, outcome: Outcome, average: Average, frozen: float) -> Outcome:
    if outcome.image is None:
        image = solve_fused(task, outcome.trace.best, average, frozen)
    else:
        image = mix_fused(task, outcome.image, average)
    frames = round(1 / float(np.median(average.variance[::4, ::4])), 1)
    return replace(outcome, image=image, quality=None, fused_frames=frames)
