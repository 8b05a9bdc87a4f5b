"""Work on a frame in overlapping tiles, for bounded memory, warm caches and several threads."""

from collections.abc import Callable
from itertools import pairwise, product

from ..arrays import Floats, Pixels, Window
from ..imaging.pixels import Frame
from ..progress import Observer, Progress
from ..threads import spread

_SIDE = 560
# Tiles start on a multiple of this, which keeps the phase of red-black sweeps and strided layers.
_ALIGN = 8


def filter_frame(
    frame: Frame, apply: Callable[[Floats], Floats], halo: int, threads: int, observer: Observer
) -> Pixels:
    """Run a filter of C×H×W planes, whose reach is ``halo`` pixels, over a whole frame."""
    image = frame.copy()
    halo = -(-halo // _ALIGN) * _ALIGN

    def work(tile: Window) -> None:
        rows, columns = (slice(max(0, span.start - halo), span.stop + halo) for span in tile)
        top, left = tile[0].start - rows.start, tile[1].start - columns.start
        filtered = apply(frame.planes((rows, columns)))[:, top:, left:]
        height, width = (span.stop - span.start for span in tile)
        frame.write(image, tile, filtered[:, :height, :width])

    for _ in spread(work, product(_spans(frame.height), _spans(frame.width)), threads):
        observer(Progress("solve"))
    return image


def _spans(length: int) -> list[slice]:
    count = -(-length // _SIDE)
    edges = [index * length // count // _ALIGN * _ALIGN for index in range(count)]
    return [slice(start, stop) for start, stop in pairwise([*edges, length])]
