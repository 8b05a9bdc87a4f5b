"""Tell one image from a stream of frames in a pipe, and clean a stream into another pipe."""

import os
import sys
from pathlib import Path

from ...errors import Misuse, QuietframeError
from ...imaging.formats.sniff import identify, is_image, starts_video
from ...options import Options
from ...settings import Settings
from ...video.inlet import Pipe
from ...video.kinds import PIPED, WRITTEN, piped_framing
from ...video.pictures import announces_more, end_of, is_followed, is_other_run
from ..work import Cleaned, RemoteSettings, clean_video, fuses_video
from . import Order

# A file's own trailer follows it at once. After this pause, a picture is a stream's first frame.
_PAUSE_SECONDS = 0.3
_STREAMS = "Y4M, MPEG-TS or Matroska"


def standard_output(data: bytes) -> None:
    # Unbuffered, so that a stop does not wait to flush into a pipe that nobody reads.
    rest = memoryview(data)
    while rest:
        rest = rest[os.write(sys.stdout.fileno(), rest) :]


def stream_kind(pipe: Pipe, order: Order, to_pipe: bool) -> str | None:
    """As ``piped_framing``, but ``None`` for one image. Nothing is taken from the pipe."""
    kind, remote = piped_framing(pipe), isinstance(order.settings, RemoteSettings)
    if kind is None and not is_image(start := pipe.peek(1024)):
        _refuse(start)
    if kind in ("jpeg", "png", "pnm"):
        to_image = not to_pipe and order.output.suffix.lower() not in WRITTEN
        if kind == "pnm" and (remote or to_image):
            return None  # Several are the pages of one file.
        end = end_of(pipe, kind)
        if announces_more(bytes(pipe.held[:end])):
            return None
        waits = to_pipe and not remote and not pipe.held[end:].strip()
        if not (waits and not pipe.stirs(_PAUSE_SECONDS)) and not is_followed(pipe, kind, end):
            return None
    if kind and remote:
        raise Misuse("A stream in a pipe is cleaned here: leave out --server.")
    return kind


def _refuse(start: bytes) -> None:
    """At once: an endless stream would otherwise be read until it was too large an image."""
    if starts_video(start):
        raise QuietframeError(
            "unsupported_format",
            "This kind of video cannot come through a pipe. Give the file's name, or pipe it as "
            f"{_STREAMS}.",
        )
    try:
        identify(start)
    except QuietframeError as error:
        if error.code != "not_an_image":
            raise
        raise QuietframeError(error.code, f"{error.detail} Pipe video as {_STREAMS}.") from None


def only_image(pipe: Pipe) -> bytes:
    """All of a pipe that has no ``stream_kind``."""
    if is_other_run(data := pipe.rest()):
        raise QuietframeError(
            "unsupported_format",
            "Pictures of this kind cannot follow one another in a pipe. Send JPEG, PNG or PPM.",
        )
    return data


def clean_to_pipe(pipe: Pipe, kind: str, options: Options, settings: Settings) -> Cleaned:
    """The same kind comes out, frame by frame."""
    if kind in PIPED:
        return clean_video(pipe, standard_output, Path("-"), kind, options, settings)
    from ...video.runs import denoise_run

    options = options.model_copy(update={"fuse": fuses_video(options)})
    return Cleaned(b"", *denoise_run(pipe, kind, standard_output, options, settings))
