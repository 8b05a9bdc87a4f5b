"""A decoded file: its pages, and what travels with them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from ..arrays import Pixels
from ..options import Format
from ..results import Notice


class Size(NamedTuple):
    width: int
    height: int

    def upright(self, orientation: int) -> "Size":
        return Size(self.height, self.width) if orientation > 4 else self


class Block(NamedTuple):
    """A JPEG segment, or a PNG or WebP chunk."""

    name: bytes
    body: bytes | memoryview


def first_body(blocks: list[Block], name: bytes) -> bytes:
    return next((bytes(block.body) for block in blocks if block.name == name), b"")


@dataclass(frozen=True, eq=False)
class Page:
    """One image: H×W, or H×W×2, 3 or 4 for grey with alpha, RGB and RGBA."""

    pixels: Pixels
    white: int | None = None
    """The file's largest sample, where that is not the type's. Below 255, pixels span 0–255."""
    exif: bytes = b""
    """A TIFF structure. For a TIFF page it holds every tag that is not about storage."""
    icc: bytes = b""
    xmp: bytes = b""
    dpi: tuple[float, float] | None = None
    milliseconds: float = 100
    """How long an animation shows the page."""
    inverted: bool = False
    """The file stores white as 0. The pixels here never do."""
    premultiplied: bool = False
    extras: tuple[int, ...] = ()
    """TIFF's ExtraSamples, where some of the last channels are data (0) and not alpha (1, 2)."""
    planar: bool = False
    """Such channels are stored one after another."""

    @property
    def has_alpha(self) -> bool:
        return not self.extras and self.pixels.shape[2:] in ((2,), (4,))

    @property
    def is_grey(self) -> bool:
        return self.pixels.ndim == 2 or self.pixels.shape[2] - len(self.extras) < 3

    def without_data(self) -> "Page":
        """The grey or RGB picture alone, with its alpha."""
        if not self.extras:
            return self
        first = self.pixels.shape[2] - len(self.extras)
        alpha = [first + number for number, kind in enumerate(self.extras) if kind][:1]
        pixels = self.pixels[..., [*range(first), *alpha] if first > 1 or alpha else 0]
        return replace(self, pixels=pixels, extras=(), planar=False, premultiplied=1 in self.extras)


@dataclass(frozen=True, eq=False)
class Picture:
    """All that is kept of a file."""

    format: Format
    """The file's own, or the one that stands for a format which is only read."""
    pages: tuple[Page, ...]
    notes: tuple[Block, ...] = ()
    """Comments and other metadata that only this format can hold."""
    rendering: tuple[Block, ...] = ()
    """Blocks of this format that decide how the pixels look, such as PNG's gamma."""
    plays: int = 0
    """How often an animation runs; 0 is for ever."""
    lossy: bool = False
    compressed: bool = True
    plain: bool = False
    """Samples are written as decimal text."""
    intact: bool = True
    """The file's own bytes will do as the output, if the pixels are left alone."""
    warnings: tuple[Notice, ...] = ()
    """What a rewritten file loses or changes."""

    def warn(self, code: str, message: str) -> "Picture":
        notice = Notice(code, message)
        if notice in self.warnings:
            return self
        return replace(self, warnings=(*self.warnings, notice))

    def stripped(self) -> "Picture":
        """Without anything that tells of the place, time, camera or author."""
        pages = tuple(replace(page, exif=b"", xmp=b"") for page in self.pages)
        return replace(self, pages=pages, notes=())
