"""The recurrent denoiser on an array, and the quality model's say in it."""

import numpy as np

from ..arrays import Floats, Pixels
from ..denoisers.colour import OPPONENT, recombine
from ..denoisers.temporal.planes import FULL_RANGE, VIDEO_RANGE, Noise, Picture
from ..denoisers.temporal.recurrence import step
from ..errors import QuietframeError
from ..quality.context import Context
from ..quality.patches import spaced
from ..quality.video import TO_YUV, noise_of, patches_of
from ..search.trace import Choice, Run, Trace
from .learned import CLEAN, UNTOUCHED
from .task import Outcome, Task
from .tiles import Tile, each_tile

_NOISE_PATCHES = 16
# The gain in quality that it takes to start cleaning, and to go on: 0.9 and -0.3 dB. A clean
# picture's finest detail can pass for a smaller gain.
_TO_START, _TO_GO_ON = 0.015, -0.005
(_LUMA, _BLACK), (_CHROMA, _) = FULL_RANGE
_TO_VIDEO = np.eye(4)
_TO_VIDEO[:3] = np.c_[np.diag([_LUMA, _CHROMA, _CHROMA]) @ TO_YUV @ OPPONENT.T, [_BLACK, 128, 128]]
_FROM_VIDEO = np.linalg.inv(_TO_VIDEO)


def temporal(task: Task) -> Outcome:
    """Denoise one frame, as a stream's first."""
    if not is_noisy(task):
        return judged(task, None)
    frame = read(task)
    state = step(frame, None, read_noise(task, frame), task.threads)
    return judged(task, state.cleaned and written(task, state.cleaned))


def is_noisy(task: Task) -> bool:
    """Whether the frame is worth a try."""
    return task.options.lam != 0 and (task.quality_before or 1) < CLEAN


def read_noise(task: Task, frame: Picture) -> Noise:
    """The noise in the planes that the networks see, from the task's own patches."""
    every = task.sampled.windows
    windows = [every[index] for index in spaced(len(every), _NOISE_PATCHES)]
    return noise_of(Context(patches_of(frame.yuv, windows)))


def judged(
    task: Task, image: Pixels | None, fused: Floats | None = None, cleaning: bool = False
) -> Outcome:
    """The outcome with this image, or with none unless it beats the input's score by a margin."""
    before, after = task.quality_before, task.quality_of(image, fused)
    if image is None or before is None or after is None:
        return Outcome("temporal", None, Trace(best=UNTOUCHED), before)
    better = after > before + task.options.tolerance + (_TO_GO_ON if cleaning else _TO_START)
    trace = Trace(
        best=Choice(lam=None, iteration=1, strength=1) if better else UNTOUCHED,
        parameters={"patches": len(task.windows), "quality_before": before},
        model=task.scorer.name,
        runs=[Run(lam=None, strength=1, quality=[after], predicted=[None], stop="limit")],
    )
    return Outcome("temporal", image if better else None, trace, after if better else before)


def read(task: Task) -> Picture:
    """The task's frame as video."""
    frame, limit = task.frame, task.settings.max_whole_frame_pixels
    if frame.height * frame.width > limit:
        raise QuietframeError(
            "frame_too_large",
            f"method=temporal holds the whole frame in memory, and takes at most {limit:,} pixels "
            "(QUIETFRAME_MAX_WHOLE_FRAME_PIXELS). Use method=cnn.",
        )
    planes = np.empty((frame.channels, frame.height, frame.width), np.float32)

    def work(tile: Tile) -> None:
        # The networks have seen little beyond black and white, and their 8 bits hold little more.
        own = frame.planes(tile.own).clip(-2000, 2000)
        planes[:, *tile.own] = own if frame.channels == 1 else recombine(_TO_VIDEO, *own)

    each_tile(task, 0, work)
    return Picture.read(list(planes), FULL_RANGE if frame.channels == 1 else VIDEO_RANGE)


def written(task: Task, cleaned: Picture) -> Pixels:
    """A result in the shape, type and units of the task's frame."""
    image, luma = task.frame.copy(), cleaned.yuv.luma

    def work(tile: Tile) -> None:
        planes: Floats
        if cleaned.colour is None:
            planes = (luma[tile.own][None] - np.float32(_BLACK)) / np.float32(_LUMA)
        else:
            planes = recombine(_FROM_VIDEO, luma[tile.own], *cleaned.colour[:, *tile.own])
        task.frame.write(image, tile.own, planes)

    each_tile(task, 0, work)
    return image
