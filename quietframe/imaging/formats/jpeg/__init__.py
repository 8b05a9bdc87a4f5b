"""JPEG."""

import random
import re
import struct

import imagecodecs
import numpy as np

from ....arrays import Pixels
from ....options import Options
from ....results import Notice
from ....settings import Settings
from ... import colour
from ...picture import Block, Page, Picture, Size
from .. import exif
from ..faults import truncated
from .segments import END, START, Layout, parse, segment

# With full-size chroma. Lower gives back the gain on lightly noisy frames; higher only adds bytes.
DEFAULT_QUALITY = 97
_MAX_BODY = 65533
_APP0, _APP1, _APP2, _APP14 = b"\xe0", b"\xe1", b"\xe2", b"\xee"
_JFIF, _ADOBE, _ICC = b"JFIF\0", b"Adobe", b"ICC_PROFILE\0"
_XMP = b"http://ns.adobe.com/xap/1.0/\0"
MAX_EXIF, MAX_XMP = _MAX_BODY - len(exif.PREFIX), _MAX_BODY - len(_XMP)
MAX_ICC = 255 * (_MAX_BODY - len(_ICC) - 2)
# Written afresh, or about bytes that the new file does not have.
_NOT_COPIED = (
    *(_JFIF, _ADOBE, _ICC, _XMP, exif.PREFIX),
    *(b"JFXX\0", b"AVI1", b"MPF\0", b"urn:iso:std:iso:ts:21496"),
)
_PROBE = bytes(random.Random(0).choices(range(255), k=512))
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
    pixels, icc, warnings = _whole_pixels(layout), _icc(layout), _trailer_warnings(data, layout)
    if layout.components == 4:
        # Adobe stores inks inverted, and every other writer follows.
        pixels, icc = colour.cmyk_to_rgb(np.invert(pixels, out=pixels), icc)
        warnings += (colour.CMYK_CONVERTED,)
    xmp = b"".join(layout.payloads(_APP1, _XMP)[:1])
    xmp = re.sub(rb"""((?:MotionPhoto|MicroVideo)(?:=["']|>))1""", rb"\g<1>0", xmp)
    white = 2**layout.bits - 1 if layout.bits > 8 else None
    page = Page(pixels, white, exif=_exif(layout), icc=icc, xmp=xmp, dpi=_dpi(layout))
    notes = [
        block for block in layout.metadata if not bytes(block.body[:32]).startswith(_NOT_COPIED)
    ]
    return Picture("jpeg", (page,), notes=tuple(notes), lossy=True, warnings=warnings)


def encode(picture: Picture, options: Options) -> bytes:
    (page,) = picture.pages
    coded = imagecodecs.jpeg8_encode(
        np.ascontiguousarray(page.pixels),
        level=options.jpeg_quality or DEFAULT_QUALITY,
        subsampling="444",
    )
    density = (1, *(min(max(round(d), 1), 65535) for d in page.dpi)) if page.dpi else (0, 1, 1)
    blocks = [Block(_APP0, _JFIF + struct.pack(">BBBHHxx", 1, 1, *density))]
    if page.exif:
        blocks.append(Block(_APP1, exif.PREFIX + page.exif))
    if page.xmp:
        blocks.append(Block(_APP1, _XMP + page.xmp))
    room = MAX_ICC // 255
    parts = [page.icc[start : start + room] for start in range(0, len(page.icc), room)]
    for number, part in enumerate(parts, 1):
        blocks.append(Block(_APP2, _ICC + bytes([number, len(parts)]) + part))
    coding = parse(bytes(coded)).coding
    return b"".join([START, *map(segment, [*blocks, *picture.notes]), *coding, END])


def strip(data: bytes) -> tuple[bytes, tuple[Notice, ...]]:
    """The same coded picture with only the metadata that decides how it looks."""
    layout = parse(data)
    blocks = _colour_markers(layout)
    if turn := exif.orientation_only(_exif(layout)):
        blocks.append(Block(_APP1, exif.PREFIX + turn))
    blocks += [Block(_APP2, _ICC + part) for part in layout.payloads(_APP2, _ICC)]
    stripped = b"".join([START, *map(segment, blocks), *layout.coding, END])
    return stripped, _trailer_warnings(data, layout)


def _whole_pixels(layout: Layout) -> Pixels:
    """Decode, and refuse a picture that the decoder had to finish in grey.

    The end marker proves nothing: cameras omit it from whole frames and add it to cut ones. But
    a decoder never reads past a whole scan, so extra bytes change the picture only if it is cut.
    """
    scan = bytes(layout.last_scan).rstrip(b"\xff")
    if not layout.ended and scan.endswith(bytes(64)):
        # Space that was set aside for an upload and never filled would decode as picture.
        scan = scan[: len(scan.rstrip(b"\0")) + 1]
    restarts = len(re.findall(rb"\xff[\xd0-\xd7]", scan)) if layout.restarts_due else 0
    whole = layout.covered if layout.ended else layout.finished and not layout.arithmetic
    if not whole or restarts < layout.restarts_due:
        raise truncated("JPEG")
    head: list[bytes | memoryview] = [START, *map(segment, _colour_markers(layout))]
    head += [scan if part is layout.last_scan else part for part in layout.coding]
    while head[-1] is not scan:
        head.pop()
    space = {1: "GRAYSCALE", 3: "RGB", 4: "CMYK"}[layout.components]
    pixels = imagecodecs.jpeg8_decode(b"".join([*head, END]), outcolorspace=space)
    # An arithmetic decoder does read past a whole scan.
    if not layout.arithmetic:
        probed = imagecodecs.jpeg8_decode(b"".join([*head, _PROBE, END]), outcolorspace=space)
        if np.bitwise_xor(probed, pixels, out=probed).any():
            raise truncated("JPEG")
    return pixels


def _colour_markers(layout: Layout) -> list[Block]:
    """The segments that tell YCbCr from RGB and YCCK from CMYK, less any thumbnail."""
    jfif = [Block(_APP0, _JFIF + body[:7] + b"\0\0") for body in layout.payloads(_APP0, _JFIF)]
    adobe = [Block(_APP14, _ADOBE + body[:7]) for body in layout.payloads(_APP14, _ADOBE)]
    return jfif[:1] + adobe[:1]


def _trailer_warnings(data: bytes, layout: Layout) -> tuple[Notice, ...]:
    extras = re.compile(rb"\xff\xd8\xff[\xc0-\xfe]|ftyp(?:mp4|iso|qt  )").search(data, layout.end)
    return (_EXTRAS_DROPPED,) if extras else ()


def _exif(layout: Layout) -> bytes:
    return b"".join(layout.payloads(_APP1, exif.PREFIX)[:1])


def _icc(layout: Layout) -> bytes:
    return b"".join(part[2:] for part in sorted(layout.payloads(_APP2, _ICC)))


def _dpi(layout: Layout) -> tuple[float, float] | None:
    for body in layout.payloads(_APP0, _JFIF):
        if len(body) >= 7 and body[2] in (1, 2):
            scale = 2.54 if body[2] == 2 else 1
            across, down = struct.unpack_from(">HH", body, 3)
            return across * scale, down * scale
    return None
