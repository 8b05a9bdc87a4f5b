"""Which files are videos, and which containers are written. It needs no PyAV."""

from contextlib import suppress
from pathlib import Path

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


def is_video(path: Path) -> bool:
    """The bytes decide. Where they say nothing, as in a damaged file, the name does."""
    start, suffix = b"", path.suffix.lower()
    with suppress(OSError):
        if not path.is_file():  # A look into a pipe would use up its bytes.
            return False
        with path.open("rb") as file:
            start = file.read(1024)
    if is_image(start):
        return suffix in _JPEGS_IN_A_ROW
    if starts_video(start):
        return True
    return b"\0" in start if suffix in _ALSO_TYPESCRIPT else suffix in EXTENSIONS
