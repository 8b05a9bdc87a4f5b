"""The boxes of ISO base media files (MP4, MOV, HEIF), and the chunks of RIFF files (AVI)."""

import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from .faults import MAX_BLOCKS


class Box(NamedTuple):
    """Where a box lies in its file. In a cut or damaged file, it may end past its parent."""

    name: bytes
    start: int
    body: int
    end: int

    def read(self, file: BinaryIO, most: int) -> bytes:
        file.seek(self.body)
        return file.read(min(most, self.end - self.body))


def boxes(file: BinaryIO, start: int, end: int) -> Iterator[Box]:
    """The boxes that follow one another from ``start``, for as long as their sizes make sense."""
    for _ in range(MAX_BLOCKS):
        if len(head := _head(file, start, end)) < 8:
            return
        size, body = int.from_bytes(head[:4]), start + 8
        if size == 1:
            size, body = int.from_bytes(head[8:]), start + 16
        elif size == 0:
            size = end - start
        if start + size < body:
            return
        yield Box(head[4:8], start, body, start + size)
        start += size


def chunks(file: BinaryIO, start: int, end: int) -> Iterator[Box]:
    """As ``boxes``. A list goes by the name of its kind, such as ``hdrl``."""
    for _ in range(MAX_BLOCKS):
        if len(head := _head(file, start, end)) < 8:
            return
        name, size = struct.unpack_from("<4sI", head)
        if name in (b"RIFF", b"LIST") and size >= 4:
            yield Box(head[8:12], start, start + 12, start + 8 + size)
        else:
            yield Box(name, start, start + 8, start + 8 + size)
        start += 8 + size + size % 2


def box(name: bytes, body: bytes) -> bytes:
    return struct.pack(">I4s", 8 + len(body), name) + body


def _head(file: BinaryIO, start: int, end: int) -> bytes:
    if start >= end:
        return b""
    file.seek(start)
    return file.read(min(16, end - start))
