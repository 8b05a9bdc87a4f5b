"""What HEIC and AVIF share. Both are only read, and stand for a PNG from then on."""

from dataclasses import replace
from io import BytesIO

import numpy as np

from ..picture import Block, Page, Picture
from . import xmp
from .boxes import boxes
from .faults import truncated

# ITU-T H.273 codes that a viewer's guess of sRGB shows well enough. 2 is "unspecified".
_USUAL_PRIMARIES, _USUAL_TRANSFERS = (0, 1, 2, 5, 6), (0, 1, 2, 6, 13)
_MOST_DESCRIPTION = 2**22


def description(data: bytes, label: str) -> bytes:
    """The box that describes the images, once the file is known to hold all of its data."""
    file, found = BytesIO(data), b""
    for box in boxes(file, 0, len(data)):
        if box.name in (b"ftyp", b"meta", b"mdat") and box.end > len(data):
            raise truncated(label)
        if box.name == b"meta":
            found = box.read(file, _MOST_DESCRIPTION)
    return found


def as_png(page: Page, bits: int, colours: tuple[int, int], extras: bool, label: str) -> Picture:
    """``colours`` are the codes of the primaries and the transfer function."""
    if bits > 8:
        # Viewers take the type's largest value for white.
        table = np.rint(np.arange(2**bits) * (65535 / (2**bits - 1))).astype(np.uint16)
        page = replace(page, pixels=table.take(page.pixels, mode="clip"))
    picture = Picture("png", (replace(page, xmp=xmp.without_attachments(page.xmp)),), intact=False)
    primaries, transfer = colours
    usual = primaries in _USUAL_PRIMARIES and transfer in _USUAL_TRANSFERS
    if not usual and not page.icc and max(colours) < 256:
        picture = replace(picture, rendering=(Block(b"cICP", bytes([*colours, 0, 1])),))
    if extras:
        message = (
            f"The {label} file has further images or a video (a burst, an animation, a depth or "
            "gain map, or a motion photo). The output holds the main picture only."
        )
        picture = picture.warn("frames_dropped", message)
    return picture


def has_attachments(data: bytes) -> bool:
    """A sequence, a motion photo's clip, or an ISO 21496 gain map."""
    names = {box.name for box in boxes(BytesIO(data), 0, len(data))}
    return bool(names & {b"moov", b"mpvd"}) or b"\0\0tmap" in description(data, "HEIF")
