"""Decode a JPEG, and find out how much of it the decoder had to make up.

The end marker proves nothing: cameras omit it from whole frames and add it to cut ones. But a
decoder never reads past a whole scan, so extra bytes change the picture only where it is cut.
"""

import random
import re

import imagecodecs
import numpy as np

from ....arrays import Pixels
from ...picture import Size
from ..faults import truncated
from .segments import END, START, Layout, segment

_PROBE = bytes(random.Random(0).choices(range(255), k=512))
# One row of blocks, and the line above it that shares its chroma.
_MOST_ROWS = 17
_MOST_SHARE = 0.03


def decode_scans(layout: Layout) -> tuple[Pixels, Size | None]:
    """The pixels, and the size of the bottom right corner that is missing. More is refused."""
    scan = bytes(layout.last_scan).rstrip(b"\xff")
    if not layout.ended and scan.endswith(bytes(64)):
        # Space that was set aside for an upload and never filled would decode as picture.
        scan = scan[: len(scan.rstrip(b"\0")) + 1]
    if not (layout.covered if layout.ended else layout.finished and not layout.arithmetic):
        raise truncated("JPEG")
    head: list[bytes | memoryview] = [START, *map(segment, layout.colour_markers())]
    head += [scan if part is layout.last_scan else part for part in layout.coding]
    while head[-1] is not scan:
        head.pop()
    space = {1: "GRAYSCALE", 3: "RGB", 4: "CMYK"}[layout.components]
    pixels = imagecodecs.jpeg8_decode(b"".join([*head, END]), outcolorspace=space)
    # An arithmetic decoder does read past a whole scan.
    if not layout.arithmetic:
        probed = imagecodecs.jpeg8_decode(b"".join([*head, _PROBE, END]), outcolorspace=space)
        if np.bitwise_xor(probed, pixels, out=probed).any():
            return pixels, _mend(pixels, probed, layout)
    if layout.restarts_due and len(re.findall(rb"\xff[\xd0-\xd7]", scan)) < layout.restarts_due:
        raise truncated("JPEG")
    return pixels, None


def _mend(pixels: Pixels, unsure: Pixels, layout: Layout) -> Size:
    width, height = layout.size
    top = int(unsure.reshape(height, -1).any(axis=1).argmax())
    left = int(unsure[top:].reshape(height - top, width, -1).any(axis=(0, 2)).argmax())
    corner = Size(width - left, height - top)
    if corner.height > _MOST_ROWS or corner.width * corner.height > _MOST_SHARE * width * height:
        raise truncated("JPEG")
    # Earlier scans have already drawn a progressive picture's corner, if less finely.
    if top and not layout.progressive:
        pixels[top:, left:] = pixels[top - 1, left:]
    return corner
