"""Impulse noise: the adaptive median filter, on every value or on the impulses alone."""

import numpy as np

from ..arrays import Pixels
from ..denoisers.impulses import at_ends, hot_pixels
from ..denoisers.median import RADIUS, adaptive_median
from ..search.trace import Choice, Trace
from .task import Outcome, Task
from .tiles import Tile, each_tile

NOTABLE_SHARE = 0.002


def median(task: Task) -> Outcome:
    """The plain filter. It has no strength to search for."""
    frame, image = task.frame, task.frame.copy()

    def work(tile: Tile) -> int:
        return frame.replace(image, tile.own, adaptive_median(frame.values[tile.outer])[tile.inner])

    changed = any(each_tile(task, RADIUS, work))
    result, best = image if changed else None, Choice(lam=None, iteration=int(changed))
    return Outcome("median", result, Trace(best=best), task.quality_of(result))


def remove_impulses(task: Task) -> tuple[Pixels, int]:
    """Replace hot pixels, and salt and pepper if the frame has it. Return how many values."""
    frame, image = task.frame, task.frame.copy()
    share, sigma = task.impulses

    def work(tile: Tile) -> int:
        levels = frame.true_levels(tile.outer)
        suspects = hot_pixels(levels, sigma)
        if share > NOTABLE_SHARE:
            suspects |= at_ends(levels)
        if not suspects.any():
            return 0
        values = frame.values[tile.outer]
        filtered = adaptive_median(values, suspects)
        # Where the scene itself is black or white, a suspect agrees with its surroundings.
        stands_out = np.abs(filtered - values) > (4 + 2 * sigma) * frame.data_range / 255
        return frame.replace(image, tile.own, np.where(stands_out, filtered, values)[tile.inner])

    return image, sum(each_tile(task, RADIUS, work))
