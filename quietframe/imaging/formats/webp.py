"""WebP, still or animated."""

import struct
from collections.abc import Iterable, Iterator
from io import BytesIO

import imagecodecs
import numpy as np
from PIL.WebPImagePlugin import WebPImageFile

from ...options import Options
from ...settings import Settings
from ..picture import Block, Page, Picture, Size, first_body
from . import exif
from .faults import MAX_BLOCKS, corrupt, truncated

_ANIMATED, _HAS_XMP, _HAS_EXIF, _HAS_ALPHA, _HAS_ICC = 2, 4, 8, 16, 32
_FRAME_HEADER, _NO_BLENDING = 16, b"\2"
_LOSSY_QUALITY = 98


def measure(data: bytes, settings: Settings) -> list[Size]:
    chunks = _chunks(data)
    name, body = chunks[0] if chunks else (b"", b"")
    if name == b"VP8X" and len(body) >= 10:
        size = Size(_number(body[4:7]) + 1, _number(body[7:10]) + 1)
    elif name == b"VP8 " and len(body) >= 10:
        size = Size(_number(body[6:8]) & 0x3FFF, _number(body[8:10]) & 0x3FFF)
    elif name == b"VP8L" and len(body) >= 5:
        size = Size((_number(body[1:5]) & 0x3FFF) + 1, (_number(body[1:5]) >> 14 & 0x3FFF) + 1)
    else:
        raise corrupt("WebP", "it does not begin with a header")
    count = sum(chunk.name == b"ANMF" for chunk in chunks)
    return [size.upright(exif.orientation(_exif(chunks)))] * max(count, 1)


def decode(data: bytes, settings: Settings) -> Picture:
    chunks = _chunks(data)
    frames = [body for name, body in chunks if name == b"ANMF"]
    if frames:
        with WebPImageFile(BytesIO(data)) as image:
            images = []
            for index in range(len(frames)):
                image.seek(index)
                images.append(np.array(image))
    else:
        images = [imagecodecs.webp_decode(data)]
    times = [_number(body[12:15]) for body in frames] or [100]
    tags, icc, xmp = _exif(chunks), first_body(chunks, b"ICCP"), first_body(chunks, b"XMP ")
    pages = tuple(
        Page(pixels, exif=tags, icc=icc, xmp=xmp, milliseconds=time)
        for pixels, time in zip(images, times, strict=True)
    )
    coded = chunks + [chunk for body in frames for chunk in _walk(body[_FRAME_HEADER:])]
    lossy = all(chunk.name != b"VP8L" for chunk in coded)
    return Picture("webp", pages, plays=_number(first_body(chunks, b"ANIM")[4:6]), lossy=lossy)


def encode(picture: Picture, options: Options) -> bytes:
    first = picture.pages[0]
    height, width = first.pixels.shape[:2]
    size = _three_bytes(width - 1) + _three_bytes(height - 1)
    flags = _HAS_ALPHA * first.has_alpha
    if len(picture.pages) == 1:
        chunks = _coded(first, picture.lossy)
    else:
        flags |= _ANIMATED
        chunks = [Block(b"ANIM", struct.pack("<4xH", min(picture.plays, 65535)))]
        for page in picture.pages:
            head = bytes(6) + size + _three_bytes(round(page.milliseconds)) + _NO_BLENDING
            chunks.append(Block(b"ANMF", head + _join(_coded(page, picture.lossy))))
    return _file(flags, size, chunks, first.icc, first.exif, first.xmp)


def strip(data: bytes) -> tuple[bytes, tuple[()]]:
    """The same coded picture with only the metadata that decides how it looks."""
    head, *chunks = _chunks(data)
    if head.name != b"VP8X":
        return _riff([head]), ()
    coded = [c for c in chunks if c.name in (b"ANIM", b"ANMF", b"ALPH", b"VP8 ", b"VP8L")]
    flags, size = head.body[0] & (_ANIMATED | _HAS_ALPHA), bytes(head.body[4:10])
    turn = exif.orientation_only(_exif(chunks))
    return _file(flags, size, coded, first_body(chunks, b"ICCP"), turn, b""), ()


def _coded(page: Page, lossy: bool) -> list[Block]:
    pixels = np.atleast_3d(page.pixels)
    if page.is_grey:
        pixels = pixels[..., [0, 0, 0, 1] if page.has_alpha else [0, 0, 0]]
    # For lossless coding the level is effort.
    level, method = (_LOSSY_QUALITY, 2) if lossy else (10, 0)
    coded = imagecodecs.webp_encode(
        np.ascontiguousarray(pixels), level, lossless=not lossy, method=method
    )
    return [chunk for chunk in _chunks(bytes(coded)) if chunk.name != b"VP8X"]


def _file(
    flags: int, size: bytes, coded: list[Block], icc: bytes, tags: bytes, xmp: bytes
) -> bytes:
    flags |= _HAS_ICC * bool(icc) | _HAS_EXIF * bool(tags) | _HAS_XMP * bool(xmp)
    chunks = [Block(b"ICCP", icc), *coded, Block(b"EXIF", tags), Block(b"XMP ", xmp)]
    head = [Block(b"VP8X", struct.pack("<I", flags) + size)] if flags else []
    return _riff(head + [chunk for chunk in chunks if chunk.body])


def _riff(chunks: Iterable[Block]) -> bytes:
    return _join([Block(b"RIFF", b"WEBP" + _join(chunks))])


def _join(chunks: Iterable[Block]) -> bytes:
    return b"".join(
        name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2) for name, body in chunks
    )


def _chunks(data: bytes) -> list[Block]:
    end = 8 + _number(data[4:8])
    if end > len(data):
        raise truncated("WebP")
    return list(_walk(memoryview(data)[12:end]))


def _walk(view: bytes | memoryview) -> Iterator[Block]:
    position = 0
    for _ in range(MAX_BLOCKS):
        if position + 8 > len(view):
            return
        name, length = struct.unpack_from("<4sI", view, position)
        if position + 8 + length > len(view):
            raise corrupt("WebP", "a chunk runs past the end")
        yield Block(name, view[position + 8 : position + 8 + length])
        position += 8 + length + length % 2
    raise corrupt("WebP", "it has too many chunks")


def _exif(chunks: list[Block]) -> bytes:
    return first_body(chunks, b"EXIF").removeprefix(exif.PREFIX)


def _number(field: bytes | memoryview) -> int:
    return int.from_bytes(field, "little")


def _three_bytes(value: int) -> bytes:
    return min(value, 2**24 - 1).to_bytes(3, "little")
