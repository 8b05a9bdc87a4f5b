"""One frame of a fixed camera: recall, align and fuse, choose, solve, remember."""

import math
import time
from dataclasses import dataclass, replace

from ..arrays import Pixels
from ..denoisers.fusion import Average
from ..denoisers.shading import GROWTH
from ..imaging.pixels import Frame
from ..methods import variation
from ..methods.learned import UNTOUCHED
from ..methods.task import Outcome, Task
from ..options import VARIATIONAL, Options
from ..pipeline import report, run_method
from ..progress import Observer, unobserved
from ..results import Notice, Result
from ..search.trace import Choice, Trace
from ..settings import Settings
from .check import begin_checks, check
from .fusion import WAYS, Fused
from .memory import Memory
from .probes import memorise, observe, probe, suits
from .recurrence import ArraySource, Recurrence

_TOO_LARGE = Notice("not_fused", "The frame is over QUIETFRAME_MAX_WHOLE_FRAME_PIXELS.")


@dataclass
class Camera:
    """A stream's state, which a worker can store. A frame that fails leaves it as it was."""

    memory: Memory | None = None
    average: Average | None = None
    recurrence: Recurrence | None = None
    """Under ``method=temporal``, it takes the average's place."""

    def denoise(
        self, pixels: Pixels, options: Options, settings: Settings, observer: Observer = unobserved
    ) -> Result:
        """As ``denoise_array``, for the next frame."""
        began = time.perf_counter()
        task = Task(Frame(pixels, options.data_range), options, settings, observer)
        if options.method == "temporal":
            return self._recur(task)
        known = _recall(task, self.memory, self.average)
        known, fused, warnings = _fuse(known)
        task, chosen, memory = _choose(known)
        outcome, memory = _solve(task, chosen, fused, memory)
        self._remember(memory, fused)
        return report(task, replace(outcome, warnings=(*outcome.warnings, *warnings)), began)

    def stored_average(self) -> bytes | None:
        """With the memory, all that another process needs to go on."""
        average = self.recurrence.stored() if self.recurrence else self.average
        return average.to_bytes() if average else None

    def _recur(self, task: Task) -> Result:
        """The memory serves only to keep the frames on one scale."""
        memory, recurrence = self.memory, self.recurrence or Recurrence.resumed(self.average)
        if memory and suits(memory, task):
            task = replace(task, frame=task.frame.on_scale(memory.origin, memory.span))
        else:
            memory, recurrence = memorise(task, UNTOUCHED), Recurrence()
        source = ArraySource(task)
        recurrence = recurrence.after(source, task.options.fuse, task.threads)
        self.memory, self.average, self.recurrence = memory, None, recurrence
        result = recurrence.result
        assert result
        return replace(result, image=source.image() if result.changed else task.frame.copy())

    def _remember(self, memory: Memory | None, fused: Fused | None) -> None:
        self.memory, self.average = memory, fused.average if fused and memory else None


@dataclass(frozen=True)
class _Known:
    """A frame, and what still holds of its camera's past."""

    task: Task
    watched: Task
    """The frame as the remembered probes see it."""
    memory: Memory | None = None
    """``None`` when it is time for a search."""
    guess: float | None = None
    """Where that search should start."""
    past: Average | None = None


def _recall(task: Task, memory: Memory | None, average: Average | None) -> _Known:
    """Look at the probes, and keep what the change in them allows."""
    if not memory or not suits(memory, task):
        return _Known(task, task)
    task = replace(task, frame=task.frame.on_scale(memory.origin, memory.span))
    watched = probe(task, memory)
    change = memory.change(*observe(watched))
    guess = memory.lam * math.exp(GROWTH * change.noise)
    # After a jump, the average's variance is no longer a known share of a frame's.
    return _Known(task, watched, memory.after(change), guess, None if change.sudden else average)


def _fuse(known: _Known) -> tuple[_Known, Fused | None, tuple[Notice, ...]]:
    """Align and join the frame with its past, in the way of its method."""
    task, way = known.task, WAYS.get(known.task.options.method)
    if not task.options.fuse or not way or (known.memory and known.memory.clean):
        return known, None, ()
    if task.frame.height * task.frame.width > task.settings.max_whole_frame_pixels:
        return known, None, (_TOO_LARGE,)
    fused = way(known.watched, known.past)
    if known.past and not fused.continues:
        known = replace(known, memory=None)  # Another scene needs another search.
    return known, fused, ()


def _choose(known: _Known) -> tuple[Task, Outcome, Memory | None]:
    """Hold λ or search for it, and say on which patches. A method without one solves here too."""
    task, memory = known.task, known.memory
    if task.options.method not in VARIATIONAL:
        chosen = run_method(task)
        return task, chosen, memory or memorise(task, chosen.trace.best)
    if memory:
        return known.watched, *_held(known.watched, memory)
    chosen = variation.choose(task, known.guess)
    memory = memorise(task, chosen.trace.best)
    return task, chosen, memory and begin_checks(task, memory)


def _held(task: Task, memory: Memory) -> tuple[Outcome, Memory]:
    memory, found = check(task, memory)
    parameters = {"search": "held", "quality_before": task.quality_before}
    trace = Trace(
        best=Choice(lam=memory.lam, iteration=memory.iterations),
        parameters=parameters | ({"check": found} if found else {}),
    )
    return Outcome(task.options.method, None, trace, None, shading=memory.shading), memory


def _solve(
    task: Task, outcome: Outcome, fused: Fused | None, memory: Memory | None
) -> tuple[Outcome, Memory | None]:
    """Make the image, from the fused frame if there is one, and score it."""
    if memory and fused and fused.continues and outcome.trace.best.iteration:
        outcome, memory = fused.solve(task, outcome, memory)
    elif task.options.method in VARIATIONAL:
        outcome = replace(outcome, image=variation.solve(task, outcome.trace.best))
    if outcome.quality is None:
        outcome = replace(outcome, quality=task.quality_of(outcome.image))
    return outcome, memory
