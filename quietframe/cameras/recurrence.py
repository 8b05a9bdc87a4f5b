"""A camera under ``method=temporal``: every frame is cleaned, and now and then one is judged."""

import time
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..arrays import Pixels
from ..denoisers.fusion import Average
from ..denoisers.temporal.planes import VIDEO_RANGE, Noise, Picture
from ..denoisers.temporal.recurrence import State, step
from ..methods import temporal
from ..methods.task import Outcome, Task
from ..pipeline import report
from ..results import Result
from ..search.trace import Trace
from .alignment import find_movement, follow

# Frames from one look to the next, after the first few. A look costs as much as several frames, so
# thrift lengthens that by this power of itself.
_LOOK_EVERY, _PUT_OFF = 16, 0.4
# Frames for which a camera that has moved is expected to move again.
_RESTLESS = 48
# A typical variance that has risen by this much in a frame shows a cut, or a camera that moves.
_UPSET = 0.25
# The noise is read again at once if the grain leaves its recent range by this factor, as with a
# step in gain. A codec's frames differ, so that range narrows only by the second factor a frame.
_JOLT, _NARROWS = 1.4, 1.01


class Source(Protocol):
    """A frame, as an array or in a video's own planes."""

    @property
    def task(self) -> Task:
        """For the quality model. It is asked for only at a look."""

    def read(self) -> Picture: ...

    def write(self, cleaned: Picture) -> None: ...

    def image(self) -> Pixels:
        """What was written, in the form of the task's frame."""


@dataclass
class ArraySource:
    task: Task
    written: Pixels | None = None

    def read(self) -> Picture:
        return temporal.read(self.task)

    def write(self, cleaned: Picture) -> None:
        self.written = temporal.written(self.task, cleaned)

    def image(self) -> Pixels:
        return self.task.frame.copy() if self.written is None else self.written


@dataclass(frozen=True)
class Recurrence:
    """What one frame leaves to the next."""

    state: State | None = None
    noise: Noise | None = None
    result: Result | None = None
    """The last frame's, with the image and the scores of the last look."""
    age: int = 0
    """Frames since the scene began."""
    looked: int = 0
    """The age at the last look."""
    restless: int = 0
    grain: Pixels | None = None
    """The most that recent frames have had of each of ``_grain``'s measures."""

    @classmethod
    def resumed(cls, average: Average | None) -> "Recurrence":
        """From what ``stored`` gave."""
        if not average:
            return cls()
        return cls(State(Picture.read(list(average.planes), VIDEO_RANGE), average.variance))

    def stored(self) -> Average | None:
        """What an array's next frame needs of this."""
        if not self.state or not self.noise:
            return None
        (luma, _), colour = self.state.average
        planes = np.stack([luma, *(() if colour is None else colour)])
        return Average(planes, self.state.variance, self.noise.luma)

    def after(self, source: Source, fuse: bool, threads: int, thrift: float = 1) -> "Recurrence":
        """Clean the next frame. The source holds the result, if that says that it changed."""
        began, last = time.perf_counter(), self.result
        # While frames are left alone, only a look can tell that night has come.
        wait = min(self.looked, _LOOK_EVERY) * (thrift**_PUT_OFF if self.state else 1)
        look = self.age - self.looked >= round(wait)
        older = replace(self, age=self.age + 1, looked=self.age if look else self.looked)
        following = idle = Recurrence(age=older.age, looked=older.looked)
        if temporal.is_noisy(source.task) if look else self.state:
            following = older._clean(source, look, fuse, threads, thrift)
        state = following.state
        if look or not last:
            last = report(source.task, self._judged(source, state), began)
        else:
            if state and state.cleaned:
                source.write(state.cleaned)
            held = Trace(best=last.trace.best, parameters={"search": "held"})
            last = replace(last, evaluations=0, trace=held, seconds=time.perf_counter() - began)
        if not last.changed:
            return replace(idle, result=replace(last, fused_frames=1.0))
        return replace(following, result=replace(last, fused_frames=round(1 / _typical(state), 1)))

    def _judged(self, source: Source, state: State | None) -> Outcome:
        if not state or not state.cleaned:
            return temporal.judged(source.task, None)
        fused = None
        if _typical(state) < 1:
            source.write(state.average)
            fused = source.task.patches_of(source.image())
        source.write(state.cleaned)
        cleaning = bool(self.result and self.result.changed)
        return temporal.judged(source.task, source.image(), fused, cleaning)

    def _clean(
        self, source: Source, look: bool, fuse: bool, threads: int, thrift: float
    ) -> "Recurrence":
        frame, past, restless = source.read(), self.state if fuse else None, self.restless
        noise, grain = self.noise, _grain(frame)
        known = grain if self.grain is None else self.grain
        if look or not noise or (grain > _JOLT * known).any():
            noise = temporal.read_noise(source.task, frame).following(noise)
        grain = np.maximum(grain, known / _NARROWS)
        if past and (look or restless):
            aligned = _aligned(past, frame, not restless, threads)
            past, restless = aligned or past, _RESTLESS if aligned else max(restless - 1, 0)
        state = step(frame, past, noise, threads, thrift)
        upset = _typical(state) > _typical(past) + _UPSET
        age, looked = (0, 0) if upset else (self.age, self.looked)
        return Recurrence(state, noise, None, age, looked, restless, grain)


def _aligned(past: State, frame: Picture, settled: bool, threads: int) -> State | None:
    if (movement := find_movement(frame.yuv.luma, past.average.yuv.luma, settled)) is None:
        return None
    planes, variance = follow(movement, frame.planes, past.average.planes, past.variance, threads)
    return State(Picture.of(planes), variance, past.cleaned)


def _grain(frame: Picture) -> Pixels:
    """The fine detail of luma and of chroma, which follows the noise, and their reciprocals."""
    found = []
    for planes in frame.yuv:
        rows = planes[..., 2 :: planes.shape[-2] // 16 | 1, :]
        found.append(np.abs(rows[..., 2:] - rows[..., :-2]).mean() + 1)
    return np.append(found, np.reciprocal(found))


def _typical(state: State | None) -> float:
    return state.typical if state else 1
