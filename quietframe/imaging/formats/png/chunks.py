"""The chunks of a PNG file, and the pixels of one image in it."""

import logging
import struct
import zlib
from collections.abc import Iterable, Iterator

import imagecodecs
import numpy as np

from ....arrays import Pixels
from ...picture import Block, Page, Size
from .. import samples
from ..faults import MAX_BLOCKS, corrupt, truncated

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_CHECKED = (b"IHDR", b"PLTE", b"IDAT", b"fdAT")
_MAX_INFLATED = 2**24
_log = logging.getLogger("imagecodecs")


def walk(data: bytes, *, verify: bool = False) -> Iterator[Block]:
    """Each chunk before the end marker. A file may lack that marker and still be whole."""
    view, position = memoryview(data), len(_SIGNATURE)
    for _ in range(MAX_BLOCKS):
        if position + 8 > len(data):
            return
        length, name = struct.unpack_from(">I4s", data, position)
        if name == b"IEND":
            return
        end = position + 8 + length
        if not name.isalpha():
            raise corrupt("PNG", "a chunk has no valid name")
        if end + 4 > len(data):
            raise truncated("PNG")
        checksum = int.from_bytes(view[end : end + 4])
        if verify and name in _CHECKED and zlib.crc32(view[position + 4 : end]) != checksum:
            raise corrupt("PNG", f"its {name.decode()} chunk fails its checksum")
        yield Block(name, view[position + 8 : end])
        position = end + 4
    raise corrupt("PNG", "it has too many chunks")


def join(chunks: Iterable[Block]) -> bytes:
    parts: list[bytes | memoryview] = [_SIGNATURE]
    for name, body in [*chunks, Block(b"IEND", b"")]:
        checksum = zlib.crc32(body, zlib.crc32(name))
        parts += [struct.pack(">I4s", len(body), name), body, struct.pack(">I", checksum)]
    return b"".join(parts)


def inflate(body: bytes) -> bytes:
    """Compressed metadata; nothing if it is damaged or absurdly large."""
    stream = zlib.decompressobj()
    try:
        content = stream.decompress(body, _MAX_INFLATED)
    except zlib.error:
        return b""
    return content if stream.eof else b""


def decode_image(head: list[Block], size: Size, parts: Iterable[bytes | memoryview]) -> Pixels:
    """One image, from the IHDR, PLTE and tRNS chunks of its file and its own compressed data."""
    header = Block(b"IHDR", struct.pack(">II", *size) + head[0].body[8:])
    stream = join([header, *head[1:], *(Block(b"IDAT", part) for part in parts)])
    _log.addFilter(_not_interlace_advice)
    try:
        return imagecodecs.png_decode(stream)
    finally:
        _log.removeFilter(_not_interlace_advice)


def _not_interlace_advice(record: logging.LogRecord) -> bool:
    # libpng tells its caller to turn interlace handling on, and then does so itself.
    return "Interlace handling" not in record.getMessage()


def encode_image(page: Page) -> tuple[Block, list[bytes | memoryview]]:
    """A page's IHDR chunk and compressed data."""
    pixels = np.ascontiguousarray(page.pixels)
    if page.white in (1, 3, 15) and pixels.ndim == 2:
        bits = page.white.bit_length()
        rows = np.pad(samples.pack(samples.narrow(page), bits), ((0, 0), (1, 0)))
        header = struct.pack(">IIB4x", pixels.shape[1], pixels.shape[0], bits)
        return Block(b"IHDR", header), [zlib.compress(rows.tobytes())]
    coded = imagecodecs.png_encode(
        pixels, level=1, strategy=imagecodecs.PNG.STRATEGY.RLE, filter=imagecodecs.PNG.FILTER.UP
    )
    first, *rest = walk(bytes(coded))
    return first, [b"".join(body for name, body in rest if name == b"IDAT")]
