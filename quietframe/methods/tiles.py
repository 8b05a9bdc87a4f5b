"""Work on a frame in overlapping tiles, for bounded memory, warm caches and several threads."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise, product
from typing import TypeVar

from ..arrays import Floats, Pixels, Window
from ..denoisers.lights import keep_lights
from ..progress import Progress
from ..runtime.threads import spread
from .task import Task

Outcome = TypeVar("Outcome")

_SIDE = 560
# Tiles start on a multiple of this, which keeps the phase of red-black sweeps and strided layers.
_ALIGN = 8


@dataclass(frozen=True)
class Tile:
    """``own`` is the tile's share of the frame, ``outer`` adds the halo, ``inner`` cuts it off."""

    own: Window
    outer: Window
    inner: Window


def each_tile(task: Task, halo: int, work: Callable[[Tile], Outcome]) -> list[Outcome]:
    """Run ``work`` on every tile, with ``halo`` pixels around it where the frame has them."""
    halo = -(-halo // _ALIGN) * _ALIGN
    pairs = product(_spans(task.frame.height, halo), _spans(task.frame.width, halo))
    tiles = (Tile(*zip(rows, columns, strict=True)) for rows, columns in pairs)
    outcomes = []
    for outcome in spread(work, tiles, task.threads):
        outcomes.append(outcome)
        task.observer(Progress("solve"))
    return outcomes


def filter_frame(
    task: Task, halo: int, apply: Callable[[Floats], Floats], light_threshold: float | None
) -> Pixels:
    """Run a filter of C×H×W planes over the whole frame, and keep lights above a threshold."""
    frame, image = task.frame, task.frame.copy()

    def work(tile: Tile) -> None:
        noisy = frame.planes(tile.outer)
        cleaned = apply(noisy)
        if light_threshold:
            cleaned = keep_lights(noisy, cleaned, light_threshold)
        frame.write(image, tile.own, cleaned[:, *tile.inner])

    each_tile(task, halo, work)
    return image


def _spans(length: int, halo: int) -> list[tuple[slice, slice, slice]]:
    count = -(-length // _SIDE)
    edges = [index * length // count // _ALIGN * _ALIGN for index in range(count)]
    spans = []
    for start, stop in pairwise([*edges, length]):
        outer = slice(max(0, start - halo), min(stop + halo, length))
        spans.append((slice(start, stop), outer, slice(start - outer.start, stop - outer.start)))
    return spans
