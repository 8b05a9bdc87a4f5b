"""PNG."""

import struct
import zlib
from dataclasses import replace

import imagecodecs

from ....options import Options
from ....settings import Settings
from ...picture import Block, Page, Picture, Size, first_body
from .. import exif
from ..faults import corrupt, truncated
from .animation import animation_chunks, frames
from .chunks import decode_image, encode_image, inflate, join, walk

_XMP = b"XML:com.adobe.xmp\0"
_RENDERING = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI")
_INCHES_PER_METRE = 1 / 0.0254


def measure(data: bytes, settings: Settings) -> list[Size]:
    chunks = list(walk(data))
    names = [name for name, _ in chunks]
    if b"IDAT" not in names:
        raise truncated("PNG", "it ends before the picture begins")
    if names[0] != b"IHDR" or len(chunks[0].body) != 13:
        raise corrupt("PNG", "it does not begin with a header")
    size = Size(*struct.unpack_from(">II", chunks[0].body))
    shown = names.count(b"fcTL") if b"acTL" in names else 0
    if shown < int.from_bytes(first_body(chunks, b"acTL")[:4]):
        raise truncated("PNG", "it ends before its last frame")
    return [size.upright(exif.orientation(_exif(chunks)))] * max(shown, 1)


def decode(data: bytes, settings: Settings) -> Picture:
    chunks = list(walk(data, verify=True))
    names = [name for name, _ in chunks]
    head = [chunks[0], *(chunk for chunk in chunks if chunk.name in (b"PLTE", b"tRNS"))]
    width, height, bits, colour_type = struct.unpack_from(">IIBB", chunks[0].body)
    animated = b"acTL" in names and b"fcTL" in names
    try:
        if animated:
            pages = list(frames(chunks, head, Size(width, height)))
        else:
            parts = [body for name, body in chunks if name == b"IDAT"]
            pages = [Page(decode_image(head, Size(width, height), parts))]
    except imagecodecs.PngError as error:
        if "Not enough image data" in str(error) or b"IEND" not in data[-12:]:
            raise truncated("PNG") from error
        raise
    white = 2**bits - 1 if bits < 8 and colour_type == 0 else None
    icc = inflate(first_body(chunks, b"iCCP").partition(b"\0")[2][1:])
    tags, xmp, dpi = _exif(chunks), _xmp(chunks), _dpi(chunks)
    picture = Picture(
        "png",
        tuple(replace(page, white=white, exif=tags, icc=icc, xmp=xmp, dpi=dpi) for page in pages),
        notes=tuple(chunk for chunk in chunks if _is_note(chunk)),
        rendering=tuple(chunk for chunk in chunks if chunk.name in _RENDERING),
        plays=int.from_bytes(first_body(chunks, b"acTL")[4:8]),
    )
    if animated and names.index(b"IDAT") < names.index(b"fcTL"):
        message = "The still image that stands in for the animation is now its first frame."
        return picture.warn("frames_dropped", message)
    return picture


def encode(picture: Picture, options: Options) -> bytes:
    page = picture.pages[0]
    header, parts = encode_image(page)
    chunks = [header, *picture.rendering]
    if page.icc:
        chunks.append(Block(b"iCCP", b"ICC profile\0\0" + zlib.compress(page.icc)))
    if page.dpi:
        across, down = (min(round(dpi * _INCHES_PER_METRE), 2**31 - 1) for dpi in page.dpi)
        chunks.append(Block(b"pHYs", struct.pack(">IIB", across, down, 1)))
    if page.exif:
        chunks.append(Block(b"eXIf", page.exif))
    if page.xmp:
        chunks.append(Block(b"iTXt", _XMP + bytes(4) + page.xmp))
    chunks += picture.notes
    if len(picture.pages) > 1:
        return join([*chunks, *animation_chunks(picture.pages, picture.plays)])
    return join([*chunks, *(Block(b"IDAT", part) for part in parts)])


def _is_note(chunk: Block) -> bool:
    if chunk.name in (b"eXIf", b"pHYs") or chunk.body[: len(_XMP)] == _XMP:
        return False
    # A lower-case last letter is PNG's mark for a chunk that still holds once the pixels change.
    return chunk.name == b"tIME" or (chunk.name[:1].islower() and chunk.name[3:].islower())


def _exif(chunks: list[Block]) -> bytes:
    return first_body(chunks, b"eXIf").removeprefix(exif.PREFIX)


def _xmp(chunks: list[Block]) -> bytes:
    for name, body in chunks:
        if name == b"iTXt" and body[: len(_XMP)] == _XMP:
            rest = bytes(body[len(_XMP) :])
            text = rest[2:].split(b"\0", 2)[-1]
            return inflate(text) if rest[:1] == b"\1" else text
    return b""


def _dpi(chunks: list[Block]) -> tuple[float, float] | None:
    body = first_body(chunks, b"pHYs")
    if len(body) != 9 or body[8] != 1:
        return None
    across, down = struct.unpack_from(">II", body)
    return across / _INCHES_PER_METRE, down / _INCHES_PER_METRE
