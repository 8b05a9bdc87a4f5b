"""Animated PNG, as whole frames at the file's own depth."""

import struct
from collections.abc import Iterator, Sequence

import numpy as np

from ....arrays import Pixels
from ...picture import Block, Page, Size
from ..faults import corrupt
from .chunks import decode_image, encode_image

_CONTROL = struct.Struct(">IIIIIHHBB")
_CLEAR, _RESTORE = 1, 2


def frames(chunks: Sequence[Block], head: list[Block], size: Size) -> Iterator[Page]:
    """Each frame as a viewer shows it."""
    runs: list[tuple[bytes | memoryview, list[bytes | memoryview]]] = []
    for name, body in chunks:
        if name == b"fcTL":
            runs.append((body, []))
        elif runs and name in (b"IDAT", b"fdAT"):
            runs[-1][1].append(body if name == b"IDAT" else body[4:])
    canvas = None
    for control, parts in runs:
        _, width, height, left, top, ticks, rate, disposal, blend = _CONTROL.unpack(control)
        if left + width > size.width or top + height > size.height:
            raise corrupt("PNG", "a frame lies outside the picture")
        patch = decode_image(head, Size(width, height), parts)
        if canvas is None:
            canvas = np.zeros((size.height, size.width, *patch.shape[2:]), patch.dtype)
        area = canvas[top : top + height, left : left + width]
        before = area.copy()
        area[...] = _over(patch, area) if blend and Page(patch).has_alpha else patch
        yield Page(canvas.copy(), milliseconds=1000 * ticks / (rate or 100))
        if disposal in (_CLEAR, _RESTORE):
            area[...] = before if disposal == _RESTORE else 0


def animation_chunks(pages: Sequence[Page], plays: int) -> Iterator[Block]:
    """Everything from the animation's control chunk to its last frame."""
    yield Block(b"acTL", struct.pack(">II", len(pages), plays))
    sequence = 0
    for index, page in enumerate(pages):
        height, width = page.pixels.shape[:2]
        rate = next((r for r in (30_000, 1000) if page.milliseconds * r / 1000 <= 65535), 1)
        ticks = min(round(page.milliseconds * rate / 1000), 65535)
        yield Block(b"fcTL", _CONTROL.pack(sequence, width, height, 0, 0, ticks, rate, 0, 0))
        sequence += 1
        for part in encode_image(page)[1]:
            if index == 0:
                yield Block(b"IDAT", part)
            else:
                yield Block(b"fdAT", struct.pack(">I", sequence) + part)
                sequence += 1


def _over(top: Pixels, bottom: Pixels) -> Pixels:
    full = np.float32(np.iinfo(top.dtype).max)
    cover = top[..., -1:] / full
    through = bottom[..., -1:] / full * (1 - cover)
    alpha = cover + through
    shade = (top[..., :-1] * cover + bottom[..., :-1] * through) / np.maximum(alpha, 1e-9)
    blended: Pixels = np.rint(np.concatenate([shade, alpha * full], axis=2)).astype(top.dtype)
    return blended
