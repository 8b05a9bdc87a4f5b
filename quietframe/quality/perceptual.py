"""The perceptual score: how good a picture looks, with no reference (Li et al. 2018, §3.1–3.3)."""

from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Integral

import numpy as np

from ..arrays import Floats, Pixels, Window
from ..errors import QuietframeError
from ..imaging.pixels import Frame
from ..imaging.read import file_bytes, read_pages
from ..options import Options
from ..progress import Observer, Progress, unobserved
from ..runtime.models import bundled
from ..runtime.threads import spread, usable_cores
from ..settings import Settings
from .layout import overview, scored_area, starts
from .patches import PATCH, full_size
from .saliency import saliency_map, summed

MIN_STRIDE, MAX_STRIDE = 8, 1024
# Patches in one model call. Fixed, so that a result does not depend on the threads.
_CHUNK = 16
# A smaller picture shows too little to tell smoothness from blur.
_MIN_SIDE = 16


@dataclass(frozen=True, eq=False)
class Score:
    """A picture's score, and the grid of 64×64 patches that it was pooled from."""

    value: float | None
    """From 0 to 1, higher is better. ``None`` where there is nothing to judge."""
    patches: Floats = field(repr=False)
    """Each patch's score, as rows × columns. NaN for a patch of one flat colour."""
    saliency: Floats = field(repr=False)
    """Each patch's share of the picture's saliency."""
    weights: Floats = field(repr=False)
    """Each patch's share of ``value``: its saliency times the evidence that it holds."""
    tops: tuple[int, ...] = field(repr=False)
    lefts: tuple[int, ...] = field(repr=False)
    """Where each row and each column of patches begins, in pixels."""
    data_range: float
    pages: tuple["Score", ...] = field(default=(), repr=False)
    """For a file, every page's score. The other fields are the first page's."""


def score(
    pixels: Pixels,
    *,
    stride: int = PATCH,
    data_range: float | None = None,
    settings: Settings | None = None,
    threads: int | None = None,
) -> Score:
    """Judge how good an image looks, from 0 to 1. It takes any array that ``denoise`` takes.

    ``stride`` is the distance between patches: less is slower and gives a finer map.
    """
    if isinstance(pixels, bytes | bytearray | memoryview):
        raise QuietframeError("invalid_array", "score takes an array. For a file, use score_bytes.")
    settings = Settings.for_call(settings, threads)
    return score_array(pixels, settings, stride=stride, data_range=data_range)


def score_bytes(
    data: bytes | bytearray | memoryview,
    *,
    stride: int = PATCH,
    data_range: float | None = None,
    settings: Settings | None = None,
    threads: int | None = None,
) -> Score:
    """``score`` for an image file held in memory."""
    data = file_bytes(data, "score")
    settings = Settings.for_call(settings, threads)
    return score_file(data, settings, stride=stride, data_range=data_range)


def score_file(
    data: bytes,
    settings: Settings,
    observer: Observer = unobserved,
    *,
    stride: int = PATCH,
    data_range: float | None = None,
) -> Score:
    """Decode, and score each page."""
    check_options(stride, data_range)
    observer(Progress("decode"))
    pages = tuple(
        score_array(pixels, settings, observer, stride=stride, data_range=data_range, page=page)
        for page, pixels in enumerate(read_pages(data, settings))
    )
    return replace(pages[0], pages=pages)


def score_array(
    pixels: Pixels,
    settings: Settings,
    observer: Observer = unobserved,
    *,
    stride: int = PATCH,
    data_range: float | None = None,
    page: int = 0,
) -> Score:
    """``score`` with an observer, which is called after every few patches."""
    frame = Frame(pixels, check_options(stride, data_range))
    rows, columns = picture = scored_area(frame)
    tops, lefts = starts(rows, stride), starts(columns, stride)
    down, across = ([slice(at, at + PATCH) for at in side] for side in (tops, lefts))
    windows = [(row, column) for row in down for column in across]
    chunks = [windows[at : at + _CHUNK] for at in range(0, len(windows), _CHUNK)]
    verdicts = []
    for verdict in spread(partial(_judge, frame), chunks, settings.threads or usable_cores()):
        observer(Progress("solve", page=page))
        verdicts.append(verdict)
    quality, evidence = np.hstack(verdicts).reshape(2, len(tops), len(lefts))

    attention = saliency_map(overview(frame, picture, 512))
    saliency = summed(attention, _shares(tops, rows), _shares(lefts, columns))
    saliency /= saliency.sum()
    weights, value = saliency * evidence, None
    if weights.any():
        weights /= weights.sum()
        value = float(np.nansum(weights * quality, dtype=np.float64))
    return Score(value, quality, saliency, weights, tuple(tops), tuple(lefts), frame.data_range)


def check_options(stride: object, data_range: object) -> float | None:
    """Refuse a bad option, and return ``data_range`` as a number."""
    if not isinstance(stride, Integral) or not MIN_STRIDE <= int(stride) <= MAX_STRIDE:
        raise QuietframeError(
            "invalid_option", f"stride: give a whole number from {MIN_STRIDE} to {MAX_STRIDE}"
        )
    return Options.parse({"data_range": data_range}).data_range


def _judge(frame: Frame, windows: list[Window]) -> Floats:
    """2×N: the quality of each patch, and the evidence that it holds."""
    levels = np.stack([frame.levels(window).transpose(2, 0, 1) for window in windows])
    # Masks and bars say nothing about the camera.
    live = (levels != levels[..., :1, :1]).any(axis=(1, 2, 3))
    verdict = np.repeat(np.array([[np.nan], [0]], np.float32), len(windows), axis=1)
    if live.any() and min(frame.height, frame.width) >= _MIN_SIDE:
        patches = np.empty((live.sum(), 3, PATCH, PATCH), np.float32)
        # A deep frame's highlights may pass white a little; far beyond, the model knows nothing.
        np.clip(full_size(levels[live]), -255, 510, out=patches)
        verdict[:, live] = bundled("perceptual").run({"patches": patches})
    return verdict


def _shares(begins: list[int], span: slice) -> Pixels:
    """Each patch's start and end, as shares of the picture's side."""
    return np.asarray((np.add.outer(begins, [0, PATCH]) - span.start) / (span.stop - span.start))
