"""Which files are videos, and which containers are written. It needs no PyAV."""

import re
from contextlib import suppress
from pathlib import Path

from ..errors import QuietframeError
from ..imaging.formats import format_for_extension
from ..imaging.formats.jpeg.segments import parse
from ..imaging.formats.sniff import is_image, starts_video

WRITTEN = {
    **dict.fromkeys((".mp4", ".m4v"), "mp4"),
    ".mov": "mov",
    ".mkv": "matroska",
    ".avi": "avi",
    **dict.fromkeys((".ts", ".mts", ".m2ts"), "mpegts"),
    **dict.fromkeys((".h264", ".264"), "h264"),
}
"""FFmpeg's name for the container of each extension."""

_JPEGS_IN_A_ROW = (".mjpeg", ".mjpg")
EXTENSIONS = (
    *WRITTEN,
    *_JPEGS_IN_A_ROW,
    *(".webm", ".mpg", ".mpeg", ".wmv", ".asf", ".flv", ".3gp", ".dav", ".h265", ".265", ".hevc"),
)
_ALSO_TYPESCRIPT = (".ts", ".mts")
_SIGNATURES = {
    "mov": rb"....ftypqt  ",
    "mp4": rb"....(?:ftyp|moov|mdat)",
    "matroska": rb"\x1aE\xdf\xa3",
    "avi": rb"RIFF....AVI ",
    "mpegts": rb"(?:....)?G.{187}(?:....)?G.{187}(?:....)?G",
    "h264": rb"\x00{2,}\x01[^\x80-\xff]",
    "hxvs": rb"HXV[ST]",
    # The boundaries and headers of a saved multipart stream are text between its JPEGs.
    "mjpeg": rb"[\t-~]*\xff\xd8\xff",
}
_FIRST_FRAME_BYTES = 2**23


def is_video(path: Path) -> bool:
    """The bytes decide. Where they say nothing, as in a damaged file, the name does."""
    start, suffix = first_bytes(path), path.suffix.lower()
    if start is None:
        return False
    if is_image(start):
        return suffix in _JPEGS_IN_A_ROW or (not format_for_extension(suffix) and _jpegs(path))
    if starts_video(start):
        return True
    return b"\0" in start if suffix in _ALSO_TYPESCRIPT else suffix in EXTENSIONS


def framing(path: Path) -> str | None:
    """FFmpeg's name for the container that the bytes show. Raw H.265 counts as ``h264``."""
    start = first_bytes(path) or b""
    return next((kind for kind, sign in _SIGNATURES.items() if re.match(sign, start, re.S)), None)


def keeps_its_name(path: Path) -> bool:
    """Whether a video's extension will do for its output. Raw H.264 holds no sound or times."""
    named = WRITTEN.get(path.suffix.lower())
    if named != "h264":
        return named is not None
    return framing(path) in WRITTEN.values()


def container_for(source: Path, target: Path) -> str:
    """The container for an output that was named after its input: the input's own, if written."""
    named, found = WRITTEN[target.suffix.lower()], framing(source)
    if found is None or found == "h264" or found not in WRITTEN.values():
        return named
    same_name = source.suffix.lower() == target.suffix.lower()
    return found if same_name and {named, found} != {"mp4", "mov"} else named


def first_bytes(path: Path, count: int = 1024) -> bytes | None:
    """``None`` for what is not a file: a look into a pipe would use up its bytes."""
    with suppress(OSError):
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return file.read(count)
    return b""


def _jpegs(path: Path) -> bool:
    """A JPEG with one of its size after it, which it does not list as its own second image."""
    if framing(path) != "mjpeg":
        return False
    data = first_bytes(path, _FIRST_FRAME_BYTES) or b""
    with suppress(QuietframeError):
        first = parse(data)
        following = data.find(b"\xff\xd8\xff", first.end)
        if following > 0 and not first.payloads(b"\xe2", b"MPF\0"):
            return parse(data[following:], scans=False).size == first.size
    return False
