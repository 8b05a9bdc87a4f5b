"""JPEG."""

import re
import struct

import imagecodecs
import numpy as np

from ....options import Options
from ....results import Notice
from ....settings import Settings
from ... import colour
from ...picture import Block, Page, Picture, Size
from .. import exif, xmp
from .ending import decode_scans
from .segments import ADOBE, APP0, APP1, APP2, END, JFIF, START, Layout, parse, segment

# With full-size chroma. Lower gives back the gain on lightly noisy frames; higher only adds bytes.
DEFAULT_QUALITY = 97
_MAX_BODY = 65533
_ICC = b"ICC_PROFILE\0"
_XMP = b"http://ns.adobe.com/xap/1.0/\0"
MAX_EXIF, MAX_XMP = _MAX_BODY - len(exif.PREFIX), _MAX_BODY - len(_XMP)
MAX_ICC = 255 * (_MAX_BODY - len(_ICC) - 2)
# Written afresh, or about bytes that the new file does not have.
_NOT_COPIED = (
    *(JFIF, ADOBE, _ICC, _XMP, exif.PREFIX),
    *(b"JFXX\0", b"AVI1", b"MPF\0", b"urn:iso:std:iso:ts:21496"),
)
_EXTRAS_DROPPED = Notice(
    "frames_dropped",
    "The JPEG has further images or a video after the main picture (MPO, gain map or motion "
    "photo). The output holds the main picture only.",
)


def measure(data: bytes, settings: Settings) -> list[Size]:
    layout = parse(data, scans=False)
    return [layout.size.upright(exif.orientation(_exif(layout)))]


def decode(data: bytes, settings: Settings) -> Picture:
    layout = parse(data)
    pixels, missing = decode_scans(layout)
    icc, warnings = _icc(layout), _trailer_warnings(data, layout)
    if layout.components == 4:
        # Adobe stores inks inverted, and every other writer follows.
        pixels, icc = colour.cmyk_to_rgb(np.invert(pixels, out=pixels), icc)
        warnings += (colour.CMYK_CONVERTED,)
    if missing:
        message = (
            f"The JPEG is cut off just before its end: the last {missing.width}×{missing.height} "
            "pixels, at the bottom right as stored, were missing and are filled in."
        )
        warnings += (Notice("end_missing", message),)
    packet = xmp.without_attachments(b"".join(layout.payloads(APP1, _XMP)[:1]))
    white = 2**layout.bits - 1 if layout.bits > 8 else None
    page = Page(pixels, white, exif=_exif(layout), icc=icc, xmp=packet, dpi=_dpi(layout))
    notes = [
        block for block in layout.metadata if not bytes(block.body[:32]).startswith(_NOT_COPIED)
    ]
    return Picture("jpeg", (page,), tuple(notes), lossy=True, intact=not missing, warnings=warnings)


def encode(picture: Picture, options: Options) -> bytes:
    (page,) = picture.pages
    coded = imagecodecs.jpeg8_encode(
        np.ascontiguousarray(page.pixels),
        level=options.jpeg_quality or DEFAULT_QUALITY,
        subsampling="444",
    )
    density = (1, *(min(max(round(d), 1), 65535) for d in page.dpi)) if page.dpi else (0, 1, 1)
    blocks = [Block(APP0, JFIF + struct.pack(">BBBHHxx", 1, 1, *density))]
    if page.exif:
        blocks.append(Block(APP1, exif.PREFIX + page.exif))
    if page.xmp:
        blocks.append(Block(APP1, _XMP + page.xmp))
    room = MAX_ICC // 255
    parts = [page.icc[start : start + room] for start in range(0, len(page.icc), room)]
    for number, part in enumerate(parts, 1):
        blocks.append(Block(APP2, _ICC + bytes([number, len(parts)]) + part))
    coding = parse(bytes(coded)).coding
    return b"".join([START, *map(segment, [*blocks, *picture.notes]), *coding, END])


def strip(data: bytes) -> tuple[bytes, tuple[Notice, ...]]:
    """The same coded picture with only the metadata that decides how it looks."""
    layout = parse(data)
    blocks = layout.colour_markers()
    if turn := exif.orientation_only(_exif(layout)):
        blocks.append(Block(APP1, exif.PREFIX + turn))
    blocks += [Block(APP2, _ICC + part) for part in layout.payloads(APP2, _ICC)]
    stripped = b"".join([START, *map(segment, blocks), *layout.coding, END])
    return stripped, _trailer_warnings(data, layout)


def _trailer_warnings(data: bytes, layout: Layout) -> tuple[Notice, ...]:
    extras = re.compile(rb"\xff\xd8\xff[\xc0-\xfe]|ftyp(?:mp4|iso|qt  )").search(data, layout.end)
    return (_EXTRAS_DROPPED,) if extras else ()


def _exif(layout: Layout) -> bytes:
    return b"".join(layout.payloads(APP1, exif.PREFIX)[:1])


def _icc(layout: Layout) -> bytes:
    return b"".join(part[2:] for part in sorted(layout.payloads(APP2, _ICC)))


def _dpi(layout: Layout) -> tuple[float, float] | None:
    for body in layout.payloads(APP0, JFIF):
        if len(body) >= 7 and body[2] in (1, 2):
            scale = 2.54 if body[2] == 2 else 1
            across, down = struct.unpack_from(">HH", body, 3)
            return across * scale, down * scale
    return None
