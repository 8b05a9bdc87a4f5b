"""JPEG, PNG or PPM pictures in a row: where each ends, told as soon as its last byte is in."""

import re
from collections.abc import Iterator
from contextlib import suppress

from ..errors import QuietframeError
from ..imaging.formats.jpeg.segments import parse
from .inlet import Inlet

BOUNDARY = "quietframe"
_STARTS = {
    "jpeg": re.compile(rb"\xff\xd8\xff"),
    "png": re.compile(rb"\x89PNG\r\n\x1a\n"),
    "pnm": re.compile(rb"P[56][\s#]"),
}
_JPEG_MARKER = re.compile(rb"\xff[^\x00\xd0-\xd7\xff]")
_PNM_HEADER = re.compile(rb"P([56])" + rb"(?:\s|#[^\r\n]*+)++(\d{1,10}+)" * 3 + rb"\s")
_LONGEST_PNM_HEADER = 2**16
# The count of a TIFF directory's entries, and the first two: its kind of page or its size.
_TIFF_DIRECTORY_START = 26


def kind_of(start: bytes) -> str | None:
    return next((kind for kind, sign in _STARTS.items() if sign.match(start)), None)


def pictures(inlet: Inlet, kind: str) -> Iterator[bytes]:
    """Each picture, whole or not. What lies between them, such as a part's headers, is skipped."""
    while (start := inlet.find(_STARTS[kind], 0)) is not None:
        inlet.read(start)
        yield inlet.read(end_of(inlet, kind))


def end_of(inlet: Inlet, kind: str, start: int = 0) -> int:
    """Of the picture that begins at ``start``, or else of the input."""
    end = {"jpeg": _jpeg_end, "png": _png_end, "pnm": _pnm_end}[kind](inlet, start)
    return end if end and inlet.has(end) else len(inlet.held)


def announces_more(picture: bytes) -> bool:
    """Whether a JPEG lists what follows it as its own: a gain map, a second view or a video."""
    with suppress(QuietframeError):
        if kind_of(picture) == "jpeg":
            layout = parse(picture, scans=False)
            xmp = b"".join(layout.payloads(b"\xe1", b"http://ns.adobe.com/xap/"))
            listed = re.search(rb"Container:Directory|MotionPhoto|MicroVideo", xmp)
            return bool(listed or layout.payloads(b"\xe2", b"MPF\0"))
    return False


def is_followed(inlet: Inlet, kind: str, end: int) -> bool:
    """Whether another frame follows the first. One last, smaller JPEG is its thumbnail."""
    second = inlet.find(_STARTS[kind], end)
    if second is None:
        return False
    adjoins = not inlet.held[end:second].strip(b"\0\xff \t\r\n")
    if kind != "jpeg":
        return adjoins or kind == "png"
    after = end_of(inlet, kind, second)
    with suppress(QuietframeError):
        spans = (slice(end), slice(second, after))
        one, other = (parse(bytes(inlet.held[span]), scans=False).size for span in spans)
        if other == one:
            return True
        if other.width < one.width and other.height < one.height:
            return adjoins and inlet.find(_STARTS[kind], after) is not None
    return adjoins


def is_other_run(data: bytes) -> bool:
    """Whether these are BMP, WebP or TIFF files in a row, of which a reader sees only the first."""
    if data.startswith(b"BM"):
        end = int.from_bytes(data[2:6], "little")
        return end > 0 and data.startswith(b"BM", end)
    if data.startswith(b"RIFF"):
        return data.startswith(b"RIFF", 8 + int.from_bytes(data[4:8], "little"))
    return data.startswith((b"II*\0", b"MM\0*")) and _is_tiff_run(data)


def as_part(jpeg: bytes) -> bytes:
    """One frame of a ``multipart/x-mixed-replace`` stream."""
    head = f"--{BOUNDARY}\r\nContent-Type: image/jpeg\r\nContent-Length: {len(jpeg)}\r\n\r\n"
    return head.encode() + jpeg + b"\r\n"


def _jpeg_end(inlet: Inlet, start: int) -> int | None:
    at: int | None = start + 2
    while at and (at := inlet.find(_JPEG_MARKER, at)):
        marker = inlet.held[at + 1]
        if marker == 0xD9:
            return at + 2
        if marker == 0xD8:  # The next one begins, so this one has no end marker.
            return at
        at += 2 + int.from_bytes(inlet.peek(2, at + 2))  # Over any thumbnail in the segment.
    return None


def _png_end(inlet: Inlet, start: int) -> int | None:
    at = start + 8
    while len(head := inlet.peek(8, at)) == 8:
        if not head[4:].isalpha():
            return inlet.find(_STARTS["png"], start + 8)
        at += 12 + int.from_bytes(head[:4])
        if head[4:] == b"IEND":
            return at
    return None


def _pnm_end(inlet: Inlet, start: int) -> int | None:
    while not (header := _PNM_HEADER.match(inlet.held, start, start + _LONGEST_PNM_HEADER)):
        if len(inlet.held) > start + _LONGEST_PNM_HEADER or not inlet.has(len(inlet.held) + 1):
            return inlet.find(_STARTS["pnm"], start + 2)
    kind, width, height, white = map(int, header.groups())
    windows = header[0].endswith(b"\r") and inlet.peek(1, header.end()) == b"\n"
    return header.end() + windows + width * height * (3 if kind == 6 else 1) * (1 + (white > 255))


def _is_tiff_run(data: bytes) -> bool:
    """A TIFF states no length, so the next is known by a header that leads to a like directory."""

    def number(at: int, size: int) -> int:
        return int.from_bytes(data[at : at + size], "little" if data[:2] == b"II" else "big")

    first = number(4, 4)
    if number(first + 2 + 12 * number(first, 2), 4):
        return False  # It links to a second page, and Pillow gives each page a header.
    start = data[first : first + _TIFF_DIRECTORY_START]
    headers = (found.start() for found in re.compile(re.escape(data[:4])).finditer(data, 4))
    return bool(start) and any(data.startswith(start, at + number(at + 4, 4)) for at in headers)
