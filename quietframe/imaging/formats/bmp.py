"""BMP."""

import struct
from io import BytesIO

import numpy as np
from PIL.BmpImagePlugin import BmpImageFile

from ...options import Options
from ...settings import Settings
from ..picture import Page, Picture, Size
from .faults import truncated, unsupported

_FILE_HEADER, _CORE_HEADER, _INFO_HEADER, _V4_HEADER = 14, 12, 40, 108
_PLAIN, _BIT_FIELDS = 0, 3
_INCHES_PER_METRE = 1 / 0.0254


def measure(data: bytes, settings: Settings) -> list[Size]:
    start, header = struct.unpack_from("<II", data, 10)
    if len(data) < _FILE_HEADER + header:
        raise truncated("BMP")
    if header == _CORE_HEADER:
        (width, height, bits), compression = struct.unpack_from("<HH2xH", data, 18), _PLAIN
    elif header >= _INFO_HEADER:
        width, height, bits, compression = struct.unpack_from("<ii2xHI", data, 18)
    else:
        raise unsupported("An OS/2 BMP with a short header")
    if compression > _BIT_FIELDS or bits not in (1, 4, 8, 16, 24, 32):
        raise unsupported(f"A {bits}-bit BMP with compression type {compression}")
    if compression in (_PLAIN, _BIT_FIELDS):
        # Some writers leave out the last row's padding.
        needed = (width * bits + 31) // 32 * 4 * (abs(height) - 1) + (width * bits + 7) // 8
    else:
        needed = int.from_bytes(data[34:38], "little")
    if start + needed > len(data):
        raise truncated("BMP")
    return [Size(width, abs(height))]


def decode(data: bytes, settings: Settings) -> Picture:
    # The class itself, because Image.open applies Pillow's pixel limit on top of ours.
    with BmpImageFile(BytesIO(data + bytes(3))) as image:
        mode = {"1": "L", "P": "RGB"}.get(image.mode, image.mode)
        pixels = np.array(image if mode == image.mode else image.convert(mode))
        dpi = image.info.get("dpi")
        white = 1 if image.mode == "1" else None
    if pixels.shape[2:] == (4,) and not pixels[..., 3].any():
        # Viewers take an alpha channel that was never filled in as opaque.
        pixels = pixels[..., :3]
    page = Page(pixels, white, icc=_icc(data), dpi=dpi if dpi and all(dpi) else None)
    return Picture("bmp", (page,))


def encode(picture: Picture, options: Options) -> bytes:
    # Pillow writes alpha in a form that it and most other readers ignore.
    (page,) = picture.pages
    pixels, (height, width) = page.pixels, page.pixels.shape[:2]
    extension = palette = b""
    if page.has_alpha:
        pixels, bits = pixels[..., [0, 0, 0, 1] if page.is_grey else [2, 1, 0, 3]], 32
        masks = struct.pack("<4I4s", 0xFF0000, 0xFF00, 0xFF, 0xFF000000, b"BGRs")
        extension = masks.ljust(_V4_HEADER - _INFO_HEADER, b"\0")
    elif not page.is_grey:
        pixels, bits = pixels[..., ::-1], 24
    elif page.white == 1:
        pixels, bits, palette = np.packbits(pixels > 127, axis=1), 1, b"\0\0\0\0\xff\xff\xff\0"
    else:
        bits, palette = 8, b"".join(bytes([level] * 3 + [0]) for level in range(256))
    rows = pixels[::-1].reshape(height, -1)
    body = np.pad(rows, ((0, 0), (0, -rows.shape[1] % 4))).tobytes()
    density = (min(round(dpi * _INCHES_PER_METRE), 2**31 - 1) for dpi in page.dpi or (0, 0))
    header = _INFO_HEADER + len(extension)
    info = struct.pack("<IiiHH", header, width, height, 1, bits)
    info += struct.pack("<IIii", _BIT_FIELDS if extension else _PLAIN, len(body), *density)
    info += struct.pack("<II", len(palette) // 4, 0)
    start = _FILE_HEADER + header + len(palette)
    head = struct.pack("<2sI4xI", b"BM", start + len(body), start)
    return b"".join([head, info, extension, palette, body])


def _icc(data: bytes) -> bytes:
    if data[14] <= _V4_HEADER or data[70:74] != b"DEBM":
        return b""
    offset, length = struct.unpack_from("<II", data, 126)
    return data[_FILE_HEADER + offset : _FILE_HEADER + offset + length]
