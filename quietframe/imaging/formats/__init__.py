"""The file formats. Each is a line in ``READ`` and a module of that name, a ``Codec``."""

from dataclasses import dataclass
from importlib import import_module
from typing import Literal, Protocol, cast

from ...options import Format, Options
from ...settings import Settings
from ..picture import Picture, Size


@dataclass(frozen=True)
class FileFormat:
    """How a format is named, and what it can hold."""

    label: str
    media_type: str
    extensions: tuple[str, ...]
    """Lower case, with the dot. The usual one is first."""
    signature: bytes
    """A regular expression for its first bytes."""
    max_side: int = 2**31 - 1
    bits: int = 8
    alpha: bool = True
    pages: bool = True
    metadata: bool = True

    @property
    def extension(self) -> str:
        return self.extensions[0]


FORMATS: dict[Format, FileFormat] = {
    "jpeg": FileFormat("JPEG", "image/jpeg", (".jpg", ".jpeg", ".jpe", ".jfif", ".mpo"),
                       rb"\xff\xd8\xff", max_side=65500, alpha=False, pages=False),
    "png": FileFormat("PNG", "image/png", (".png", ".apng"),
                      rb"\x89PNG\r\n\x1a\n", max_side=1_000_000, bits=16),
    "tiff": FileFormat("TIFF", "image/tiff", (".tif", ".tiff"), rb"II[*+]\x00|MM\x00[*+]", bits=64),
    "webp": FileFormat("WebP", "image/webp", (".webp",), rb"RIFF....WEBP", max_side=16383),
    "bmp": FileFormat("BMP", "image/bmp", (".bmp",),
                      rb"BM.{12}[\x0c\x10\x28\x34\x38\x40\x6c\x7c]\0{3}",
                      pages=False, metadata=False),
    "pnm": FileFormat("PGM/PPM", "image/x-portable-anymap", (".pnm", ".pgm", ".ppm", ".pbm"),
                      rb"P[1-6](?:\s+[\d#]|#|\s*\Z)", bits=16, alpha=False, metadata=False),
}  # fmt: skip
"""Those that are both read and written."""

ReadFormat = Format | Literal["avif", "heic"]
READ: dict[ReadFormat, FileFormat] = {
    **cast(dict[ReadFormat, FileFormat], FORMATS),
    "avif": FileFormat("AVIF", "image/avif", (".avif",), rb"....ftyp(?:.{4}){0,8}avi[fs]"),
    "heic": FileFormat("HEIC", "image/heic", (".heic", ".heif", ".hif"),
                       rb"....ftyp(?:hei[cxms]|hev[cx]|m[is]f1)"),
}  # fmt: skip
"""With those that are only read, and come out as PNG."""
READ_ONLY_EXTENSIONS = (*READ["avif"].extensions, *READ["heic"].extensions)


def format_for_extension(extension: str) -> Format | None:
    """The format that a suffix such as ``.JPG`` or ``jpg`` stands for."""
    suffix = "." + extension.lower().removeprefix(".")
    return next((name for name, entry in FORMATS.items() if suffix in entry.extensions), None)


class Codec(Protocol):
    """What a format's module provides. A lossy one adds ``strip``, as JPEG's does.

    One that is only read has no ``encode``.
    """

    def measure(self, data: bytes, settings: Settings) -> list[Size]:
        """Each page's upright size, without decoding. It may stop once past the page limit."""

    def decode(self, data: bytes, settings: Settings) -> Picture:
        """The pages as stored, not yet turned upright."""

    def encode(self, picture: Picture, options: Options) -> bytes:
        """A file of pages that already fit the format."""


def codec(name: ReadFormat) -> Codec:
    return cast(Codec, import_module(f".{name}", __package__))
