"""Where the perceptual score's patches lie."""

from ..arrays import Floats, Window
from ..imaging.pixels import Frame
from .bars import without_bars
from .patches import PATCH

# Patches keep to the block grid of JPEG and video codecs, where the model sees their damage best.
_BLOCK = 16


def scored_area(frame: Frame) -> Window:
    """The frame inside its bars, from the first whole block on."""
    rows, columns = without_bars(frame)
    return _on_blocks(rows, frame.height), _on_blocks(columns, frame.width)


def starts(span: slice, stride: int) -> list[int]:
    """Where patches begin along one side. One more covers what a whole stride would leave out."""
    room = max(0, span.stop - span.start - PATCH)
    offsets = list(range(0, room + 1, stride))
    if stride <= PATCH and (last := room - room % _BLOCK) > offsets[-1]:
        offsets.append(last)
    return [span.start + offset for offset in offsets]


def overview(frame: Frame, window: Window, side: int) -> Floats:
    """The window from at most ``side`` of its lines each way."""
    rows, columns = (slice(s.start, s.stop, -((s.start - s.stop) // side)) for s in window)
    return frame.levels((rows, columns)).clip(0, 255)


def _on_blocks(span: slice, length: int) -> slice:
    start = span.start + -span.start % _BLOCK
    return slice(start, span.stop) if span.stop - start >= PATCH else slice(0, length)
