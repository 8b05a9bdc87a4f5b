"""PGM, PPM and PBM: binary or plain, with any maxval, one image or several in a row."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...arrays import Pixels
from ...options import Options
from ...settings import Settings
from ..picture import Block, Page, Picture, Size
from . import samples
from .faults import corrupt, truncated

_FIELD = rb"(?:\s|#[^\r\n]*+)++(\d{1,10}+)"
_HEADER = re.compile(rb"P(?:[14]%b|[2356]%b)(?:#[^\r\n]*+)?\s" % (_FIELD * 2, _FIELD * 3))
_UNFINISHED = re.compile(rb"P[1-6](?:[\s\d]|#[^\r\n]*+)*+\Z")
_NEXT = re.compile(rb"\s{0,64}(P[1-6])[\s#]")
_PLAIN_NEXT = re.compile(rb"\nP[1-6]\s")
_COMMENT = re.compile(rb"#[^\r\n]*")
_MAX_HEADER = 2**16


class _Raster(NamedTuple):
    kind: int
    shape: tuple[int, ...]
    white: int
    header: bytes
    start: int
    end: int


def measure(data: bytes, settings: Settings) -> list[Size]:
    rasters = islice(_walk(data), settings.max_pages + 1)
    return [Size(raster.shape[1], raster.shape[0]) for raster in rasters]


def decode(data: bytes, settings: Settings) -> Picture:
    rasters = list(_walk(data))
    pages = []
    for raster in rasters:
        white = None if raster.white in (255, 65535) else raster.white
        pixels = _samples(data[raster.start : raster.end], raster)
        pages.append(Page(samples.widen(pixels, raster.white), white, inverted=_is_bitmap(raster)))
    notes = tuple(Block(b"#", comment) for comment in _COMMENT.findall(rasters[0].header))
    return Picture("pnm", tuple(pages), notes=notes, plain=rasters[0].kind <= 3)


def encode(picture: Picture, options: Options) -> bytes:
    parts: list[bytes] = []
    for page in picture.pages:
        values, (height, width) = samples.narrow(page), page.pixels.shape[:2]
        bitmap = page.white == 1 and page.inverted and page.is_grey
        kind = (1 if bitmap else 2 if page.is_grey else 3) + (0 if picture.plain else 3)
        parts += [b"P%d\n" % kind, *(bytes(note.body) + b"\n" for note in picture.notes)]
        parts.append(b"%d %d\n" % (width, height))
        if bitmap:
            values = 1 - values
        else:
            parts.append(b"%d\n" % (page.white or np.iinfo(values.dtype).max))
        if picture.plain:
            # Eleven samples keep a line within the format's 70 characters.
            flat = values.ravel()
            lines = (flat[start : start + 11].tolist() for start in range(0, len(flat), 11))
            parts += (" ".join(map(str, line)).encode() + b"\n" for line in lines)
        elif bitmap:
            parts.append(np.packbits(values, axis=1).tobytes())
        else:
            parts.append(values.astype(f">u{values.itemsize}").tobytes())
    return b"".join(parts)


def _is_bitmap(raster: _Raster) -> bool:
    return raster.kind in (1, 4)


def _walk(data: bytes) -> Iterator[_Raster]:
    position = 0
    while True:
        header = _HEADER.match(data, position, position + _MAX_HEADER)
        if not header:
            if len(data) - position < _MAX_HEADER and _UNFINISHED.match(data, position):
                raise truncated("PGM/PPM", "it ends inside a header")
            raise corrupt("PGM/PPM", "its header is malformed")
        kind, start = data[position + 1] - ord("0"), header.end()
        width, height, white, *_ = [*(int(field) for field in header.groups() if field), 1]
        if not 1 <= white <= 65535:
            raise corrupt("PGM/PPM", f"its maxval is {white}")
        channels = 3 if kind in (3, 6) else 1
        if kind <= 3:
            following = _PLAIN_NEXT.search(data, start)
            end = following.start() if following else len(data)
            least = start + width * height * channels
        else:
            row = (width + 7) // 8 if kind == 4 else width * channels * (1 + (white > 255))
            end = least = start + row * height
            if header[0].endswith(b"\r") and data[start : start + 1] == b"\n" and end < len(data):
                # A header written with Windows line ends.
                start, end = start + 1, end + 1
        if least > len(data):
            raise truncated("PGM/PPM")
        shape = (height, width, 3) if channels == 3 else (height, width)
        yield _Raster(kind, shape, white, header[0], start, end)
        if not (following := _NEXT.match(data, end)):
            return
        position = following.start(1)


def _samples(body: bytes, raster: _Raster) -> Pixels:
    dtype = np.dtype(np.uint8 if raster.white < 256 else np.uint16)
    count = int(np.prod(raster.shape))
    values: Pixels
    if raster.kind == 4:
        rows = np.frombuffer(body, np.uint8).reshape(raster.shape[0], -1)
        values = np.unpackbits(rows, axis=1, count=raster.shape[1])
    elif raster.kind > 4:
        values = np.frombuffer(body, dtype.newbyteorder(">"))
    else:
        text = _COMMENT.sub(b"", body).strip()
        if re.search(rb"[^\d\s]", text):
            raise corrupt("PGM/PPM", "its samples are not all numbers")
        if raster.kind == 1:
            values = np.frombuffer(text.translate(None, b" \t\r\n\v\f"), np.uint8) - ord("0")
        else:
            values = np.fromstring(text, np.uint32, sep=" ")
        if len(values) < count:
            raise truncated("PGM/PPM")
        values = values[:count]
    if values.max() > raster.white:
        raise corrupt("PGM/PPM", f"a sample is above its maxval of {raster.white}")
    pixels: Pixels = values.reshape(raster.shape).astype(dtype)
    return 1 - pixels if _is_bitmap(raster) else pixels
