"""The media type and the file name of what a job made."""

from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import Any

from ..imaging.formats import FORMATS
from ..video.kinds import WRITTEN
from .records import JobRecord

CONTAINERS = {
    "mp4": "video/mp4",
    "mov": "video/quicktime",
    "matroska": "video/x-matroska",
    "avi": "video/x-msvideo",
    "mpegts": "video/mp2t",
    "h264": "video/h264",
    "yuv4mpegpipe": "video/x-yuv4mpeg",
}
"""What a cleaned clip can come in, by FFmpeg's names, with their media types."""


def file_type(format: Any) -> tuple[str, Sequence[str]]:
    """The media type of a result's ``format``, and its extensions with the usual one first."""
    if format in CONTAINERS:
        return CONTAINERS[format], [suffix for suffix, name in WRITTEN.items() if name == format]
    return FORMATS[format].media_type, FORMATS[format].extensions


def download_name(job: JobRecord, format: str) -> str:
    stem = PurePosixPath(job.name or "").stem[:100] or job.id
    return stem + file_type(format)[1][0]
