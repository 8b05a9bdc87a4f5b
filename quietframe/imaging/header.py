"""What a file is and whether it is within the limits, without decoding a pixel."""

from dataclasses import dataclass

from ..errors import QuietframeError
from ..settings import Settings
from .formats import READ, ReadFormat, codec
from .formats.faults import corrupt
from .formats.sniff import identify


@dataclass(frozen=True)
class Header:
    """The width and height are the first page's, once it is upright."""

    format: ReadFormat
    width: int
    height: int
    pages: int


def inspect(data: bytes, settings: Settings) -> Header:
    """Describe an image file, or raise the error that says why it cannot be taken."""
    if len(data) > settings.max_bytes:
        raise QuietframeError(
            "too_many_bytes",
            f"The file has {len(data):,} bytes; the limit is {settings.max_bytes:,} "
            "(QUIETFRAME_MAX_BYTES).",
        )
    name = identify(data)
    sizes = codec(name).measure(data, settings)
    if not sizes or any(min(size) < 1 for size in sizes):
        raise corrupt(READ[name].label, "its header describes no pixels")
    if len(sizes) > settings.max_pages:
        raise QuietframeError(
            "too_many_pages",
            f"The file has more pages or frames than the limit of {settings.max_pages:,} "
            "(QUIETFRAME_MAX_PAGES).",
        )
    width, height = sizes[0]
    pixels = sum(size.width * size.height for size in sizes)
    if pixels > settings.max_pixels:
        layout = f"{width}×{height}" if len(sizes) == 1 else f"over {len(sizes)} pages"
        raise QuietframeError(
            "too_many_pixels",
            f"The image has {pixels:,} pixels ({layout}); the limit is {settings.max_pixels:,} "
            "(QUIETFRAME_MAX_PIXELS).",
        )
    return Header(name, width, height, len(sizes))
