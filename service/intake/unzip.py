"""The files of an uploaded zip, listed first and then read one at a time. Nothing is unpacked."""

import io
import stat
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from quietframe.errors import QuietframeError

from .multipart import Part
from .names import safe_path

_ENCRYPTED, _UTF8 = 0x1, 0x800
_UNICODE_PATH = 0x7075
# Python expands the other methods without a bound.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_DAMAGE = (zipfile.BadZipFile, zlib.error, struct.error, EOFError, ValueError, RuntimeError)


@dataclass(frozen=True)
class Entry:
    """A file of a batch. ``read(n)`` gives its first bytes, or raises the reason why it cannot."""

    name: str | None
    size: int
    read: Callable[[int], bytes]


class _Window(io.RawIOBase):
    """One part of the spool, as a file."""

    def __init__(self, part: Part, max_read: int, too_large: QuietframeError) -> None:
        self._part, self._position, self._too_large = part, 0, too_large
        self.max_read = max_read

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (0, self._position, self._part.size)[whence]
        if position < 0:
            raise OSError("before the start")
        self._position = position
        return position

    def read(self, size: int = -1) -> bytes:
        left = max(0, self._part.size - self._position)
        size = left if size < 0 else min(size, left)
        if size > self.max_read:
            raise self._too_large
        data = self._part.read(size, self._position) if size else b""
        self._position += size
        return data


def is_zip(part: Part) -> bool:
    return part.read(4) in (b"PK\x03\x04", b"PK\x05\x06", b"PK\x07\x08", b"PK00")


def entries(part: Part, max_files: int, too_large: QuietframeError) -> Iterator[Entry]:
    """The files in the order stored. No entry expands past the size that it declares."""
    # zipfile reads the directory whole, and makes an object of every line in it.
    window = _Window(part, 2**20 + 1024 * max_files, too_large)
    try:
        archive = zipfile.ZipFile(window)
    except (*_DAMAGE, OSError):
        raise QuietframeError(
            "corrupt_archive", "The zip is cut off or damaged: its list of files cannot be read."
        ) from None
    window.max_read = part.size
    for info in archive.infolist():
        name = _name(info)
        is_link = stat.S_ISLNK(info.external_attr >> 16)
        if not name.endswith(("/", "\\")) and not is_link:
            yield Entry(safe_path(name) or None, info.file_size, partial(_read, archive, info))


def _read(archive: zipfile.ZipFile, info: zipfile.ZipInfo, size: int) -> bytes:
    if info.flag_bits & _ENCRYPTED:
        raise QuietframeError(
            "unsupported_archive", "The file is encrypted. Make the zip without a password."
        )
    if info.compress_type not in _METHODS:
        method = zipfile.compressor_names.get(info.compress_type, info.compress_type)  # type: ignore[attr-defined]
        raise QuietframeError(
            "unsupported_archive",
            f"The file is compressed by method {method}. Make the zip with Deflate or Store.",
        )
    try:
        with archive.open(info) as file:
            return file.read(size)
    except (*_DAMAGE, OSError):
        raise QuietframeError("corrupt_archive", "The zip is damaged at this file.") from None


def _name(info: zipfile.ZipInfo) -> str:
    if info.flag_bits & _UTF8:
        return info.orig_filename
    raw, extra = info.orig_filename.encode("cp437"), info.extra
    # WinZip, WinRAR and Info-ZIP put the true name in an extra field, with the other's checksum.
    while len(extra) >= 4:
        tag, length = struct.unpack_from("<HH", extra)
        value, extra = extra[4 : 4 + length], extra[4 + length :]
        if tag == _UNICODE_PATH and value[:5] == struct.pack("<BI", 1, zlib.crc32(raw)):
            return value[5:].decode(errors="replace")
    # macOS writes UTF-8 and does not say so. Real code page 437 is almost never valid UTF-8.
    with suppress(UnicodeDecodeError):
        return raw.decode()
    return info.orig_filename
