"""A multipart body, parsed as it arrives.

Starlette's parser opens a temporary file for each part, and accepts a body that was cut off. Here
all parts share one spool, so a batch of thousands takes one descriptor and flat memory.
"""

from collections.abc import AsyncIterable
from dataclasses import dataclass
from typing import IO

from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header

from quietframe.errors import QuietframeError

from .names import MAX_LENGTH


@dataclass
class Part:
    """One field, as a span of the spool."""

    spool: IO[bytes]
    offset: int
    size: int = 0
    field: str = ""
    filename: str | None = None

    def read(self, size: int | None = None, start: int = 0) -> bytes:
        left = self.size - start
        self.spool.seek(self.offset + start)
        return self.spool.read(left if size is None else min(size, left))


class _Collector:
    def __init__(self, spool: IO[bytes]) -> None:
        self.parts: list[Part] = []
        self.complete = False
        self._spool = spool
        self._header = b""
        self._value = b""

    def begin(self) -> None:
        self.parts.append(Part(self._spool, self._spool.tell()))

    def header(self, data: bytes, start: int, end: int) -> None:
        self._header += data[start:end]

    def value(self, data: bytes, start: int, end: int) -> None:
        self._value += data[start:end]

    def header_end(self) -> None:
        if self._header.lower() == b"content-disposition":
            parameters = parse_options_header(self._value)[1]
            self.parts[-1].field = _text(parameters.get(b"name", b""))
            self.parts[-1].filename = _text(parameters.get(b"filename", b""))[-MAX_LENGTH:] or None
        self._header = self._value = b""

    def data(self, data: bytes, start: int, end: int) -> None:
        self.parts[-1].size += self._spool.write(memoryview(data)[start:end])

    def end(self) -> None:
        self.complete = True


async def read_parts(
    chunks: AsyncIterable[bytes],
    content_type: str,
    spool: IO[bytes],
    max_parts: int,
    too_many: QuietframeError,
) -> list[Part]:
    """Write every part to ``spool``. Raises ``too_many`` as soon as there are too many."""
    boundary = parse_options_header(content_type)[1].get(b"boundary")
    if not boundary:
        raise QuietframeError("invalid_upload", "The multipart Content-Type names no boundary.")
    collector = _Collector(spool)
    try:
        parser = MultipartParser(
            boundary,
            {
                "on_part_begin": collector.begin,
                "on_header_field": collector.header,
                "on_header_value": collector.value,
                "on_header_end": collector.header_end,
                "on_part_data": collector.data,
                "on_end": collector.end,
            },
        )
        async for chunk in chunks:
            parser.write(chunk)
            if len(collector.parts) > max_parts:
                raise too_many
    except FormParserError as error:
        raise QuietframeError("invalid_upload", f"The multipart body is broken: {error}") from None
    if not collector.complete:
        raise QuietframeError("invalid_upload", "The multipart body ends before its last boundary.")
    return collector.parts


def _text(raw: bytes) -> str:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("latin-1")
