"""The file formats that are read and written, and their names."""

from dataclasses import dataclass
from importlib import import_module
from typing import Protocol, cast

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
    max_side: int = 2**31 - 1
    bits: int = 8
    alpha: bool = True
    pages: bool = True
    metadata: bool = True

    @property
    def extension(self) -> str:
        return self.extensions[0]


FORMATS: dict[Format, FileFormat] = {
    "jpeg": FileFormat(
        "JPEG",
        "image/jpeg",
        (".jpg", ".jpeg", ".jpe", ".jfif", ".mpo"),
        max_side=65500,
        alpha=False,
        pages=False,
    ),
    "png": FileFormat("PNG", "image/png", (".png", ".apng"), max_side=1_000_000, bits=16),
    "tiff": FileFormat("TIFF", "image/tiff", (".tif", ".tiff"), bits=64),
    "webp": FileFormat("WebP", "image/webp", (".webp",), max_side=16383),
    "bmp": FileFormat("BMP", "image/bmp", (".bmp",), pages=False, metadata=False),
    "pnm": FileFormat(
        "PGM/PPM",
        "image/x-portable-anymap",
        (".pnm", ".pgm", ".ppm", ".pbm"),
        bits=16,
        alpha=False,
        metadata=False,
    ),
}


def format_for_extension(extension: str) -> Format | None:
    """The format that a suffix such as ``.JPG`` or ``jpg`` stands for."""
    suffix = "." + extension.lower().removeprefix(".")
    return next((name for name, entry in FORMATS.items() if suffix in entry.extensions), None)


class Codec(Protocol):
    """What the module named after each format provides."""

    def measure(self, data: bytes, settings: Settings) -> list[Size]:
        """Each page's upright size, without decoding. It may stop once past the page limit."""

    def decode(self, data: bytes, settings: Settings) -> Picture:
        """The pages as stored, not yet turned upright."""

    def encode(self, picture: Picture, options: Options) -> bytes:
        """A file of pages that already fit the format."""


def codec(name: Format) -> Codec:
    return cast(Codec, import_module(f".{name}", __package__))
