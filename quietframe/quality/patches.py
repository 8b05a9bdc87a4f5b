"""Choosing the patches on which a frame is judged."""

from itertools import product

import numpy as np

from ..arrays import Floats, Window
from ..imaging.pixels import Frame
from .bars import MIN_SIDE, without_bars

PATCH = 64
# Patches in one model call. Fixed, so that a result does not depend on the threads.
CHUNK = 8
# Patches looked at for each one that is kept.
_CANDIDATES = 6
_AT_ONCE = 32


def choose_windows(frame: Frame, most: int | None) -> list[Window]:
    """Patches from smoothest to busiest: all of them, or ``most`` that stand for the rest.

    Black bars and privacy masks say nothing about the noise, and are left out. The list is empty
    when there is nothing to judge.
    """
    rows, columns = without_bars(frame)
    if min(rows.stop - rows.start, columns.stop - columns.start) < MIN_SIDE:
        return []
    windows = list(product(_cover(rows), _cover(columns)))
    if most and len(windows) > most * _CANDIDATES:
        order = np.random.default_rng(0).permutation(len(windows))
        windows = [windows[index] for index in order]
    wanted = most * _CANDIDATES if most else len(windows)
    measured: list[tuple[float, float, Window]] = []
    # A frame that is mostly masked needs a longer look, but never an unbounded one.
    for start in range(0, min(len(windows), 20 * wanted), _AT_ONCE):
        batch = windows[start : start + _AT_ONCE]
        measured += [m for m in zip(*_measure(frame, batch), batch, strict=True) if m[1] > 0]
        if len(measured) >= wanted:
            break
    del measured[wanted:]
    enough = 0.3 * max((live for _, live, _ in measured), default=0)
    ranked = [window for _, live, window in sorted(measured, key=lambda m: m[0]) if live >= enough]
    return [ranked[index] for index in spaced(len(ranked), most or len(ranked))]


def spaced(count: int, most: int) -> list[int]:
    """Up to ``most`` indices, one from the middle of each equal part of ``range(count)``."""
    kept = min(count, most)
    return [(2 * index + 1) * count // (2 * kept) for index in range(kept)]


def chunks(count: int) -> list[slice]:
    """The pieces in which so many patches are worked on."""
    return [slice(start, start + CHUNK) for start in range(0, count, CHUNK)]


def full_size(patches: Floats) -> Floats:
    """Mirror the patches of a small frame out to 64×64."""
    height, width = patches.shape[2:]
    if (height, width) == (PATCH, PATCH):
        return patches
    return np.pad(patches, [(0, 0), (0, 0), (0, PATCH - height), (0, PATCH - width)], "symmetric")


def _cover(span: slice) -> list[slice]:
    """Patches spread evenly over a span, overlapping as much as they leave gaps."""
    length = span.stop - span.start
    if length <= PATCH:
        return [span]
    starts = np.linspace(span.start, span.stop - PATCH, max(2, round(length / PATCH))).astype(int)
    return [slice(int(start), int(start) + PATCH) for start in starts]


def _measure(frame: Frame, windows: list[Window]) -> tuple[list[float], list[float]]:
    """How busy each patch is, and the share of it that is not dead flat, from every fourth row."""
    levels = np.stack([frame.levels((slice(y.start, y.stop, 4), x)) for y, x in windows])
    steps = np.abs(levels[:, 1:, 1:] - levels[:, :-1, :-1]).reshape(len(windows), -1)
    return steps.sum(axis=1).tolist(), (steps > 0).mean(axis=1).tolist()
