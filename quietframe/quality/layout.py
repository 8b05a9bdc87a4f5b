"""Where the perceptual score's patches lie."""

from ..arrays import Floats, Window
from ..imaging.pixels import Frame
from .patches import PATCH, thinned_lines

# Patches keep to the block grid of JPEG and video codecs, where the model sees their damage best.
_BLOCK = 16


def without_bars(frame: Frame) -> Window:
    """The frame inside any bars of one flat colour."""
    rows, columns = thinned_lines(frame)
    return _inside(rows), _inside(columns)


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


def _inside(lines: Floats) -> slice:
    count = len(lines)
    start, stop = _bar(lines), count - _bar(lines[::-1])
    start += -start % _BLOCK
    return slice(start, stop) if stop - start >= PATCH else slice(0, count)


def _bar(lines: Floats) -> int:
    """How many of the first lines have the corner's colour throughout."""
    return int((lines != lines[0, 0]).any(axis=(1, 2)).argmax())
