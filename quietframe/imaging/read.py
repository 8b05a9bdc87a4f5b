"""From a file's bytes to upright pixels."""

from dataclasses import replace

from ..arrays import Pixels
from ..errors import QuietframeError
from ..settings import Settings
from .formats import READ, codec
from .formats.exif import upright
from .formats.faults import blaming_the_file
from .header import inspect
from .picture import Picture


def read_picture(data: bytes, settings: Settings) -> Picture:
    """Check the limits, then decode every page with its metadata."""
    name = inspect(data, settings).format
    with blaming_the_file(READ[name].label):
        picture = codec(name).decode(data, settings)
    return replace(picture, pages=tuple(map(upright, picture.pages)))


def read_pages(data: bytes, settings: Settings) -> list[Pixels]:
    """Every page or frame, each as ``read_pixels`` gives the first."""
    return [page.pixels for page in read_picture(data, settings).pages]


def read_pixels(data: bytes, settings: Settings) -> Pixels:
    """The first page, upright, in its own type: H×W, or H×W×2, 3 or 4 (grey+alpha, RGB, RGBA)."""
    return read_pages(data, settings)[0]


def file_bytes(data: object, function: str) -> bytes:
    if isinstance(data, bytes | bytearray | memoryview):
        return bytes(data)
    raise QuietframeError(
        "invalid_input",
        f"{function}_bytes takes a file's contents as bytes, not {type(data).__name__}. "
        f"For a path, pass Path(name).read_bytes(); for an array, call {function}.",
    )
