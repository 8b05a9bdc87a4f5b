"""Read an input, within the limit on its size."""

import os
from pathlib import Path
from typing import BinaryIO

from ..errors import QuietframeError
from ..settings import Settings

_CHUNK = 2**22


def read_file(path: Path, settings: Settings) -> bytes:
    try:
        with path.open("rb") as file:
            return read_stream(file, settings)
    except OSError as error:
        raise unreadable(error) from None


def read_stream(stream: BinaryIO, settings: Settings) -> bytes:
    """All of a file or a pipe. An endless one is refused once it passes the limit."""
    chunks: list[bytes] = []
    size = 0
    stated = os.fstat(stream.fileno()).st_size
    while max(size, stated) <= settings.max_bytes:
        if not (chunk := stream.read(_CHUNK)):
            return b"".join(chunks)
        chunks.append(chunk)
        size += len(chunk)
    raise QuietframeError(
        "too_many_bytes",
        f"The file is larger than the limit of {settings.max_bytes:,} bytes "
        "(QUIETFRAME_MAX_BYTES).",
    )


def unreadable(error: OSError) -> QuietframeError:
    return QuietframeError("cannot_read", f"It cannot be read: {error.strerror}.")
