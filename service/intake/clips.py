"""Whether an upload is a clip, and whether it is within the limits, without decoding a frame."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import PurePosixPath

from quietframe.errors import QuietframeError
from quietframe.imaging.formats.jpeg.segments import parse
from quietframe.imaging.formats.sniff import is_image, starts_video
from quietframe.jobs.media import CONTAINERS
from quietframe.jobs.settings import ServiceSettings
from quietframe.processes.scratch import on_disk
from quietframe.video.kinds import (
    EXTENSIONS,
    ONE_FILE_ONLY,
    WRITTEN,
    demuxer_for,
    framing,
    is_video,
)

from .limits import too_many_bytes
from .names import names_an_image
from .packets import Counter

SNIFF_BYTES = 1024

_JPEG = b"\xff\xd8\xff"
# Y4M, MPEG-TS from any packet on, with or without timecodes, and raw H.264 or H.265.
_STREAM = re.compile(rb"YUV4MPEG2 |(?=.*\0)(?:(?:.{4})?G.{187}){3}|\0{2,3}\x01[\x01-\x7f]", re.S)
_FRAMES_A_TIMEOUT, _PIXELS_A_TIMEOUT = 1000, 10**9

_counter = Counter()


@dataclass(frozen=True)
class Clip:
    """What a clip's packets say. The width and height are its first frame's."""

    container: str
    """The one that its output gets, unless another is asked for."""
    width: int
    height: int
    frames: int

    @property
    def pixels(self) -> int:
        return self.width * self.height * self.frames

    @property
    def timeouts(self) -> float:
        """How many times an image's time limit it gets."""
        return max(1, self.frames / _FRAMES_A_TIMEOUT, self.pixels / _PIXELS_A_TIMEOUT)


def seems_a_clip(start: bytes, name: str | None) -> bool:
    """A guess from the first bytes. Text is left out, since ``.ts`` is also TypeScript."""
    signed = starts_video(start) or _STREAM.match(start) is not None
    return (signed and not is_image(start)) or (_names_a_video(name) and b"\0" in start)


def is_snapshot(data: bytes, name: str | None) -> bool:
    """A JPEG that is not named as a video. A camera's can have the next frame trailing it."""
    return data.startswith(_JPEG) and not _names_a_video(name)


def inspect_clip(
    data: bytes, name: str | None, settings: ServiceSettings, whole: bool = True
) -> Clip | None:
    """``None`` for what is no clip. JPEGs in a row are one, unless they are named as an image.

    Unless it is to be cleaned ``whole``, only its first frame is counted.
    """
    if len(data) > settings.max_bytes:
        raise too_many_bytes(settings)
    several = data.startswith(_JPEG) and not names_an_image(name or "") and data.find(_JPEG, 1) > 0
    if is_image(data[:SNIFF_BYTES]) and not several:
        return None
    with on_disk(data, name) as path:
        if not is_video(path):
            return None
        kind = framing(path)
        most = settings.max_clip_frames + 1 if whole else 1
        width, height, frames = _counter.count(path, demuxer_for(path), ONE_FILE_ONLY, most)
    if kind == "mjpeg" or path.suffix in (".mjpeg", ".mjpg"):
        with suppress(QuietframeError):
            width, height = parse(data[data.find(_JPEG) :], scans=False).size
    if path.suffix and kind is None:
        # Only its name spoke for it, and a camera's error page is saved under such names too.
        if not width:
            return None
        kind = WRITTEN.get(path.suffix)
    # Raw H.264 holds no sound or times.
    clip = Clip(kind if kind in CONTAINERS and kind != "h264" else "mp4", width, height, frames)
    _check(clip, settings)
    return clip


def _names_a_video(name: str | None) -> bool:
    return PurePosixPath(name or "").suffix.lower() in EXTENSIONS


def _check(clip: Clip, settings: ServiceSettings) -> None:
    if not clip.frames:
        raise QuietframeError(
            "corrupt_video", "The file has no video that can be read: it is cut off or damaged."
        )
    if clip.frames > settings.max_clip_frames:
        raise QuietframeError(
            "too_many_frames",
            f"The clip has more frames than the limit of {settings.max_clip_frames:,} "
            "(QUIETFRAME_MAX_CLIP_FRAMES).",
        )
    size = f"{clip.width}×{clip.height}"
    for subject, pixels, layout, setting in (
        ("A frame", clip.width * clip.height, size, "max_pixels"),
        ("The clip", clip.pixels, f"{clip.frames:,} frames of {size}", "max_clip_pixels"),
    ):
        if pixels > (limit := getattr(settings, setting)):
            raise QuietframeError(
                "too_many_pixels",
                f"{subject} has {pixels:,} pixels ({layout}); the limit is {limit:,} "
                f"(QUIETFRAME_{setting.upper()}).",
            )
