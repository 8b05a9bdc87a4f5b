"""Which files are videos, and which containers are written. It does not load PyAV."""

import re
from contextlib import suppress
from pathlib import Path

from ..errors import QuietframeError
from ..imaging.formats import format_for_extension
from ..imaging.formats.jpeg.segments import parse
from ..imaging.formats.sniff import is_image, starts_video
from .inlet import Inlet
from .pictures import kind_of

WRITTEN = {
    **dict.fromkeys((".mp4", ".m4v"), "mp4"),
    ".mov": "mov",
    ".mkv": "matroska",
    ".avi": "avi",
    **dict.fromkeys((".ts", ".mts", ".m2ts"), "mpegts"),
    **dict.fromkeys((".h264", ".264"), "h264"),
    ".y4m": "yuv4mpegpipe",
}
"""FFmpeg's name for the container of each extension."""
PIPED = ("yuv4mpegpipe", "mpegts", "matroska", "h264")
"""The containers that are read and written without a step back."""
ONE_FILE_ONLY = {
    "protocol_whitelist": "file",
    "format_whitelist": "mov,matroska,avi,mpegts,mpeg,flv,asf,dhav,hxvs,h264,hevc,mjpeg,"
    "yuv4mpegpipe",
}
"""FFmpeg's options. None of these formats refers to other files or hosts, as playlists do."""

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
    "yuv4mpegpipe": rb"YUV4MPEG2 ",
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
    if starts_video(start) or _framing(start) == "yuv4mpegpipe":
        return True
    return b"\0" in start if suffix in _ALSO_TYPESCRIPT else suffix in EXTENSIONS


def framing(path: Path) -> str | None:
    """FFmpeg's name for the container that the bytes show. Raw H.265 counts as ``h264``."""
    return _framing(first_bytes(path) or b"")


def demuxer_for(path: Path) -> str | None:
    """Named only where FFmpeg's guess depends on the name, the length or how headers are spelt."""
    kind = framing(path)
    return kind if kind in ("mjpeg", "hxvs", "mpegts") else None


def piped_framing(inlet: Inlet) -> str | None:
    """One of ``PIPED``, ``multipart``, or the format of a picture that others may follow."""
    if kind := kind_of(inlet.peek(8)):
        return kind
    if inlet.peek(10) == b"YUV4MPEG2 ":
        inlet.find(re.compile(rb"\n"), 0)
        return "yuv4mpegpipe"
    start = inlet.peek(1024)
    found = None if is_image(start) else _framing(start)
    if found == "mjpeg":
        return "multipart" if starts_video(start) else None
    return found if found in PIPED and (found != "h264" or starts_video(start)) else None


def _framing(start: bytes) -> str | None:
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
