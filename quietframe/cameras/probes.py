"""The few fixed patches through which a stream watches its camera between searches."""

from dataclasses import replace

from ..denoisers.shading import Shading
from ..methods.task import Task
from ..quality.patches import CHUNK, spaced
from ..search.trace import Choice
from .memory import Memory

# Options that say how a file is written, or what it is called, have no bearing on λ.
_INCIDENTAL = {"format", "jpeg_quality", "strip_metadata", "camera", "fuse"}


def suits(memory: Memory, task: Task) -> bool:
    """Whether a memory was made from frames like this one, with the same options."""
    return memory.setup == _setup(task) and 0.5 < task.frame.data_range / memory.span < 2


def probe(task: Task, memory: Memory) -> Task:
    """The task judged on the remembered patches alone, with the remembered shading."""
    watched = replace(task, options=task.options.model_copy(update={"search": "fast"}))
    watched.windows = memory.windows
    watched.shading = Shading(memory.shading, memory.pivot)
    return watched


def observe(watched: Task) -> tuple[list[float], list[float]]:
    """Each probe's noise and brightness."""
    brightness = watched.patches[:, 0].mean(axis=(1, 2)) / watched.frame.channels**0.5
    return watched.context.noise_by_patch().tolist(), brightness.tolist()


def memorise(task: Task, best: Choice) -> Memory | None:
    """The memory of a full search, or ``None`` if there was nothing to judge."""
    if not (windows := task.sampled.windows):
        return None
    chosen = [windows[index] for index in spaced(len(windows), CHUNK)]
    memory = Memory(
        setup=_setup(task),
        origin=task.frame.scale.origin,
        span=task.frame.data_range,
        lam=best.lam or 0,
        iterations=best.iteration,
        shading=task.shading.exponent,
        pivot=task.shading.pivot,
        probes=[(rows.start, rows.stop, cols.start, cols.stop) for rows, cols in chosen],
    )
    noise, brightness = observe(probe(task, memory))
    return memory.model_copy(update={"noise": noise, "brightness": brightness})


def _setup(task: Task) -> str:
    frame = task.frame
    options = task.options.model_dump_json(exclude=_INCIDENTAL, exclude_defaults=True)
    return f"{frame.height}x{frame.width}x{frame.channels} {options}"
