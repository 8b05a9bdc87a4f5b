"""EXIF, and turning a page upright. Damaged EXIF never costs the picture."""

import re
import struct
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...errors import QuietframeError
from ..picture import Page
from . import ifd

PREFIX = b"Exif\0\0"
ORIENTATION = 274
_PROCESSING_SOFTWARE, _DESCRIPTION, _ASCII = 11, 270, 2
_X_RESOLUTION, _Y_RESOLUTION, _PIXELS_ACROSS, _PIXELS_DOWN = 282, 283, 40962, 40963
_THUMBNAIL_OFFSET, _THUMBNAIL_BYTES = 513, 514


def from_tags(tags: ifd.Tags) -> bytes:
    if not tags:
        return b""
    out = bytearray(b"II*\0\0\0\0\0")
    struct.pack_into("<I", out, 4, ifd.append(out, tags)[0])
    return bytes(out)


def to_tags(exif: bytes) -> ifd.Tags:
    with suppress(QuietframeError, StopIteration):
        reader = ifd.Reader(exif)
        return reader.tags(next(reader.chain())[0])
    return {}


def orientation(exif: bytes) -> int:
    """1 to 8, as EXIF numbers them. 1 is upright."""
    with suppress(QuietframeError, StopIteration):
        reader = ifd.Reader(exif)
        value = reader.number(next(reader.chain())[0], ORIENTATION)
        return value if 1 <= value <= 8 else 1
    return 1


def orientation_only(exif: bytes) -> bytes:
    """The least EXIF that keeps unturned pixels upright."""
    turn = orientation(exif)
    if turn == 1:
        return b""
    return from_tags({ORIENTATION: ifd.Value(ifd.SHORT, struct.pack("<H", turn))})


def describing(text: str) -> bytes:
    """EXIF that holds only a description."""
    return from_tags({_DESCRIPTION: ifd.Value(_ASCII, text.encode("ascii", "replace") + b"\0")})


def with_software(exif: bytes, text: bytes) -> bytes:
    """With ``text`` added to ProcessingSoftware. Software, the camera's own tag, is left alone."""
    # A longer copy of the first directory goes at the end, so that nothing else moves.
    rows, following, order = [], bytes(4), ">" if exif.startswith(b"MM\0*") else "<"
    out = bytearray(b"II*\0\0\0\0\0" + exif)
    if exif.startswith((b"II*\0", b"MM\0*")):
        out = bytearray(exif.ljust(8, b"\0"))
        (first,) = struct.unpack_from(order + "I", out, 4)
        count = int.from_bytes(out[first : first + 2], "big" if order == ">" else "little")
        link = first + 2 + 12 * count
        if first >= 8 and count < 0xFFFF:
            rows = [exif[at : at + 12] for at in range(first + 2, min(link, len(exif) - 11), 12)]
            following = exif[link : link + 4].ljust(4, b"\0")
    own = struct.pack(order + "H", _PROCESSING_SOFTWARE)
    earlier = to_tags(exif).get(_PROCESSING_SOFTWARE)
    if isinstance(earlier, ifd.Value) and (before := earlier.raw.rstrip(b"\0 ")):
        text = before + b"; " + text
    out += bytes(len(out) % 2)
    rows = [row for row in rows if not row.startswith(own)]
    rows.append(own + struct.pack(order + "HII", _ASCII, len(text) + 1, len(out)))
    rows.sort(key=lambda row: struct.unpack_from(order + "H", row))
    out += text + bytes(2 - len(text) % 2)
    struct.pack_into(order + "I", out, 4, len(out))
    return b"".join([out, struct.pack(order + "H", len(rows)), *rows, following])


def upright(page: Page) -> Page:
    """Turn the pixels themselves, so that viewers which ignore EXIF show them upright too."""
    turn = orientation(page.exif)
    if turn == 1:
        return page
    pixels, dpi = page.pixels, page.dpi
    if turn > 4:
        pixels, dpi = pixels.swapaxes(0, 1), dpi and (dpi[1], dpi[0])
    if turn in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    if turn in (3, 4, 7, 8):
        pixels = pixels[::-1]
    return replace(
        page,
        pixels=np.ascontiguousarray(pixels),
        dpi=dpi,
        exif=_mark_upright(page.exif, transposed=turn > 4),
        xmp=re.sub(rb"""(tiff:Orientation(?:=["']|>))[2-8]""", rb"\g<1>1", page.xmp),
    )


def _mark_upright(exif: bytes, transposed: bool) -> bytes:
    # Edited in place, because maker notes hold offsets that break when anything moves.
    out = bytearray(exif)
    reader = ifd.Reader(exif)

    def put(entry: ifd.Entry, value: int) -> None:
        size = entry.end - entry.start
        if 0 < size <= 8 and value < 256**size:
            order = "big" if reader.order == ">" else "little"
            out[entry.start : entry.end] = value.to_bytes(size, order)  # type: ignore[arg-type]

    def swap(entries: dict[int, ifd.Entry], one: int, other: int) -> None:
        if one in entries and other in entries:
            a, b = entries[one], entries[other]
            if a.type == b.type and a.end - a.start == b.end - b.start:
                if max(a.end, b.end) <= len(exif):
                    out[a.start : a.end] = exif[b.start : b.end]
                    out[b.start : b.end] = exif[a.start : a.end]
            else:
                put(a, reader.number(entries, other))
                put(b, reader.number(entries, one))

    chain = reader.chain()
    main, link = next(chain)
    put(main[ORIENTATION], 1)
    with suppress(QuietframeError, StopIteration):
        if transposed:
            swap(main, _X_RESOLUTION, _Y_RESOLUTION)
            swap(reader.inner(main, ifd.EXIF), _PIXELS_ACROSS, _PIXELS_DOWN)
        # The thumbnail would now lie on its side.
        thumbnail, _ = next(chain)
        put(ifd.Entry(ifd.LONG, link, link + reader.word_bytes), 0)
        start = reader.number(thumbnail, _THUMBNAIL_OFFSET)
        if start > link and start + reader.number(thumbnail, _THUMBNAIL_BYTES) == len(out):
            del out[start:]
    return bytes(out)
