"""The chunks of an AVI that FFmpeg passes over, and its capture date, which FFmpeg only reads."""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from typing import BinaryIO

from ...imaging.formats.boxes import chunks

_LISTS = (b"AVI ", b"hdrl", b"strl")
# The file's structure, and what FFmpeg reads as tags.
_HANDLED = re.compile(rb"avih|str[hfn]|indx|vprp|odml|movi|idx1|ix\d\d|AVIX|JUN[KQ]|PAD |INFO")
_NAMES = {b"IDIT": "the capture date ('IDIT' chunk)", b"_PMX": "the XMP"}


def survey(file: BinaryIO, dated: bool) -> list[str]:
    """``dated`` says that FFmpeg has read the date as a tag."""
    return [
        _NAMES.get(name, f"the {name.decode()!r} chunk")
        for name in _names(file, 0, file.seek(0, 2))
        if re.fullmatch(rb"[ -~]{4}", name) and not _HANDLED.fullmatch(name)
        if not (dated and name == b"IDIT")
    ]


def write_date(output: BinaryIO, date: str) -> None:
    """Put an ISO 8601 date into the padding that FFmpeg leaves after the header."""
    with suppress(ValueError, StopIteration):
        text = datetime.fromisoformat(date).ctime().encode() + b"\n\0"
        chunk = struct.pack("<4sI", b"IDIT", len(text)) + text
        inside = chunks(output, 12, output.seek(0, 2))
        padding = next(found for found in inside if found.name == b"JUNK")
        if (left := padding.end - padding.body - len(chunk)) >= 0:
            output.seek(padding.start)
            output.write(chunk + struct.pack("<4sI", b"JUNK", left))


def _names(file: BinaryIO, start: int, end: int, depth: int = 0) -> Iterator[bytes]:
    for found in chunks(file, start, end):
        if found.name in _LISTS and depth < len(_LISTS):
            yield from _names(file, found.body, min(found.end, end), depth + 1)
        elif found.end <= end and any(found.read(file, 4096)):
            yield found.name
        if found.name == b"movi" and found.body == found.end:
            return  # A recording that was never closed: its frames follow.
