"""One step of the recurrent denoiser: a frame joins the average, and what changed is cleaned."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Floats, Window
from ...runtime.threads import spread
from . import colour, gate, refresh, shrinkage
from .planes import Noise, Picture, quantile

# A network's jitter can double the thrift once. More shows that the cores are short.
_LIGHT_ABOVE = 2


@dataclass(frozen=True)
class State:
    """The average, with each quad's noise variance as a share of one frame's."""

    average: Picture
    variance: Floats
    cleaned: Picture | None = None
    """The last result. The next step writes into it."""
    lag: refresh.Lag | None = None
    """Without it, all of that result is made again."""

    @cached_property
    def typical(self) -> float:
        """The variance of a typical quad."""
        rows, columns = (side // 40 + 1 for side in self.variance.shape)
        return quantile(self.variance[::rows, ::columns], 0.5)


def step(
    frame: Picture, state: State | None, noise: Noise, threads: int, thrift: float = 1
) -> State:
    """The state after a frame, whose planes it takes over. Its ``cleaned`` is the result.

    With more ``thrift``, areas that have changed little keep their last result for longer, and
    a lighter U-Net cleans the rest.
    """
    height, width = frame.yuv.luma.shape
    average, cleaned = frame, state and state.cleaned
    if state:
        past, weight = gate.weigh(
            frame.yuv, gate.Past(state.average.yuv, state.variance), noise, threads
        )
        if frame.colour is not None and state.average.colour is not None:
            average = Picture(frame.yuv, colour.average(frame.colour, state.average.colour, weight))
    else:
        past = gate.Past(frame.yuv, np.ones((height // 2, width // 2), np.float32))
    result = cleaned or Picture.of([plane.copy() for plane in frame.planes])

    def clean(windows: list[Window]) -> None:
        for window in windows:
            shrinkage.clean(past, noise, window, result.yuv, thrift > _LIGHT_ABOVE)

    def tint(windows: list[Window]) -> None:
        if frame.colour is not None and average.colour is not None:
            for window in windows:
                colour.restore(frame.colour, average.colour, past.variance, noise, window, result)

    due, lag = refresh.due(past.average, noise, state.lag if state else None, thrift)
    for work in (clean, tint):  # Chroma reads across a tile's edge.
        list(spread(work, due, threads))
    return State(average, past.variance, result, lag)
