"""Saying in a file that Quietframe made it, beside whatever the camera wrote."""

from dataclasses import replace

from .. import __version__
from ..options import Format
from .formats import exif, jpeg
from .picture import Block, Picture

_JPEG_COMMENT = b"\xfe"


def mark_text(method: str, frames: int = 1) -> str:
    """One line of ASCII, for images and videos alike. ``frames`` is how many a still merged."""
    merged = f", still from {frames} frames" if frames > 1 else ""
    return f"Quietframe {__version__}, method {method}{merged}"


def marked(picture: Picture, target: Format, text: str) -> Picture:
    """A picture that already fits ``target``, with the mark where that format has room."""
    line = text.encode("ascii")
    if target == "bmp":
        return picture
    if target == "png":
        note = Block(b"tEXt", b"ProcessingSoftware\0" + line)
    elif target == "pnm":
        note = Block(b"#", b"# " + line)
    else:
        pages = [replace(page, exif=exif.with_software(page.exif, line)) for page in picture.pages]
        if target != "jpeg" or len(pages[0].exif) <= jpeg.MAX_EXIF:
            return replace(picture, pages=tuple(pages))
        note = Block(_JPEG_COMMENT, line)
    return replace(picture, notes=(*picture.notes, note))
