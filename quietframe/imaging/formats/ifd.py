"""Image file directories: the lists of tags that make up both TIFF files and EXIF.

tifffile cannot write EXIF directories and Pillow rewrites the values it copies, so tags travel
through here as raw bytes.
"""

import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .faults import MAX_BLOCKS, corrupt, truncated

BYTE, SHORT, LONG, UNDEFINED, LONG8 = 1, 3, 4, 7, 16
EXIF, GPS, INTEROPERABILITY = 34665, 34853, 40965

_NUMBER_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 1, 7: 1, 8: 2, 9: 4, 10: 4, 11: 4, 12: 8}
_NUMBER_BYTES |= {13: 4, 16: 8, 17: 8, 18: 8}
_RATIONALS = (5, 10)
_MAX_ENTRIES = 4096


class Entry(NamedTuple):
    """Where a tag's value lies."""

    type: int
    start: int
    end: int


@dataclass(frozen=True)
class Value:
    """A tag's value, little-endian."""

    type: int
    raw: bytes


Tags = dict[int, "Value | Tags"]


class Reader:
    """Walks a TIFF structure with a bound on the work, however its offsets point."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.order = ">" if data[:2] == b"MM" else "<"
        self.big = self._unpack("H", 2) == 43
        self.word, self.word_bytes = ("Q", 8) if self.big else ("I", 4)
        self._entries_left = MAX_BLOCKS
        self._bytes_left = 2 * len(data) + 2**26

    def chain(self) -> Iterator[tuple[dict[int, Entry], int]]:
        """Each top-level directory, and the position of its link to the next."""
        seen = {0}
        offset = self._unpack(self.word, self.word_bytes)
        while offset not in seen:
            seen.add(offset)
            entries, link = self.directory(offset)
            yield entries, link
            offset = self._unpack(self.word, link)

    def directory(self, offset: int) -> tuple[dict[int, Entry], int]:
        count = self._unpack("Q" if self.big else "H", offset)
        self._entries_left -= count + 1
        if count > _MAX_ENTRIES or self._entries_left < 0:
            raise corrupt("TIFF", "it has too many tags")
        layout = struct.Struct(f"{self.order}HH{self.word}{self.word}")
        first = offset + (8 if self.big else 2)
        link = first + count * layout.size
        if link > len(self.data):
            raise truncated("TIFF", "it ends inside a page's tags")
        entries: dict[int, Entry] = {}
        for position in range(first, link, layout.size):
            tag, kind, items, start = layout.unpack_from(self.data, position)
            if kind in _NUMBER_BYTES:
                size = items * _item_bytes(kind)
                if size <= self.word_bytes:
                    start = position + 4 + self.word_bytes
                entries.setdefault(tag, Entry(kind, start, start + size))
        return entries, link

    def numbers(self, entry: Entry) -> NDArray[Any]:
        """The value as unsigned integers, without a copy. A rational is two of them."""
        if entry.end > len(self.data):
            raise truncated("TIFF", "a tag's value lies past its end")
        self._bytes_left -= entry.end - entry.start
        if self._bytes_left < 0:
            raise corrupt("TIFF", "its tags overlap")
        view = memoryview(self.data)[entry.start : entry.end]
        return np.frombuffer(view, f"{self.order}u{_NUMBER_BYTES[entry.type]}")

    def number(self, entries: Mapping[int, Entry], tag: int, default: int = 0) -> int:
        values = self.numbers(entries[tag]) if tag in entries else np.empty(0)
        return int(values[0]) if len(values) else default

    def tags(self, entries: Mapping[int, Entry], depth: int = 0) -> Tags:
        """Copy out the values, with the EXIF and GPS directories that they point to."""
        tags: Tags = {}
        for tag, entry in entries.items():
            if entry.end > len(self.data):
                continue
            if tag not in (EXIF, GPS, INTEROPERABILITY):
                values = self.numbers(entry)
                raw = values.astype(values.dtype.newbyteorder("<")).tobytes()
                tags[tag] = Value(entry.type, raw)
            elif depth < 2 and (inner := self.inner(entries, tag)):
                tags[tag] = self.tags(inner, depth + 1)
        return tags

    def inner(self, entries: Mapping[int, Entry], tag: int) -> dict[int, Entry]:
        """The directory that a tag points to. Editors often leave such pointers dangling."""
        offset = self.number(entries, tag)
        if not 0 < offset < len(self.data) - 8:
            return {}
        count = self._unpack("Q" if self.big else "H", offset)
        if count > _MAX_ENTRIES or offset + 2 + count * 12 > len(self.data):
            return {}
        return self.directory(offset)[0]

    def _unpack(self, code: str, position: int) -> int:
        if position + struct.calcsize(code) > len(self.data):
            raise truncated("TIFF", "it ends before a page's tags")
        return int(struct.unpack_from(self.order + code, self.data, position)[0])


def append(out: bytearray, tags: Tags, big: bool = False) -> tuple[int, int]:
    """Add a little-endian directory. Returns its offset, and that of its link to the next."""
    word, word_bytes = ("Q", 8) if big else ("I", 4)
    table = struct.pack("<Q" if big else "<H", len(tags))
    for tag, value in sorted(tags.items()):
        if isinstance(value, dict):
            offset, _ = append(out, value, big)
            value = Value(LONG8 if big else LONG, struct.pack("<" + word, offset))
        field = value.raw.ljust(word_bytes, b"\0")
        if len(field) > word_bytes:
            out += bytes(len(out) % 2)
            field = struct.pack("<" + word, len(out))
            out += value.raw
        items = len(value.raw) // _item_bytes(value.type)
        table += struct.pack(f"<HH{word}", tag, value.type, items) + field
    out += bytes(len(out) % 2)
    offset = len(out)
    out += table + bytes(word_bytes)
    return offset, offset + len(table)


def _item_bytes(kind: int) -> int:
    return _NUMBER_BYTES[kind] * (2 if kind in _RATIONALS else 1)
