"""One step of the recurrent denoiser: a frame joins the average, and what changed is cleaned."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Window
from ...runtime.threads import spread
from . import colour, gate, refresh, shrinkage
from .planes import MULTIPLE, Noise, Picture


@dataclass(frozen=True)
class State:
    """The average, with each quad's noise variance as a share of one frame's."""

    average: Picture
    variance: Floats
    cleaned: Picture | None = None
    """The last result. The next step writes into it."""
    stale: Floats | None = None
    """How far each block of that result has fallen behind the average."""


def step(frame: Picture, state: State | None, noise: Noise, threads: int) -> State:
    """The state after a frame, whose planes it takes over. Its ``cleaned`` is the result."""
    height, width = frame.yuv.luma.shape
    average, cleaned = frame, state and state.cleaned
    stale = np.ones((height // MULTIPLE, width // MULTIPLE), np.float32)
    if state:
        past, weight = gate.weigh(
            frame.yuv, gate.Past(state.average.yuv, state.variance), noise, threads
        )
        if frame.colour is not None and state.average.colour is not None:
            average = Picture(frame.yuv, colour.average(frame.colour, state.average.colour, weight))
        if state.stale is not None:
            stale = state.stale + refresh.gained(weight)
    else:
        past = gate.Past(frame.yuv, np.ones((height // 2, width // 2), np.float32))
    result = cleaned or Picture.of([plane.copy() for plane in frame.planes])

    def clean(windows: list[Window]) -> None:
        for window in windows:
            shrinkage.clean(past, noise, window, result.yuv)

    def tint(windows: list[Window]) -> None:
        if frame.colour is not None and average.colour is not None:
            for window in windows:
                colour.restore(frame.colour, average.colour, past.variance, noise, window, result)

    due = [
        windows
        for tile in refresh.tiles(stale.shape)
        if (windows := refresh.take_stale(stale, tile))
    ]
    for work in (clean, tint):  # Chroma reads across a tile's edge.
        list(spread(work, due, threads))
    return State(average, past.variance, result, stale)
