"""A video file in, a cleaned video file out, one frame at a time."""

import time
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
from av.container import OutputContainer

from ..cameras.camera import Camera
from ..options import Options
from ..results import Notice
from ..runtime.threads import usable_cores
from ..search.trace import Trace
from ..settings import Settings
from .planes import codable, depth, like, to_pixels
from .reading import Clip, open_clip
from .summary import Tally
from .tracks import Tracks
from .writing import Encoder

_INTERLACED = Notice(
    "interlaced", "The video is interlaced. Its fields were cleaned and coded as whole frames."
)
_RESET = Notice("timing_repaired", "The timestamps jump back. They were made to run on.")
# These describe the input's own container and coding.
_STALE_TAGS = ("major_brand", "minor_version", "compatible_brands", "encoder", "duration")


def denoise_video(
    source: Path,
    target: Path,
    container: str,
    options: Options,
    settings: Settings,
    on_frame: Callable[[float], None] | None = None,
) -> tuple[dict[str, Any], Trace]:
    """Write ``target`` and return the summary and the trace. ``on_frame`` gets the share done."""
    began = time.perf_counter()
    # The header needs what only a decoded frame tells, and sound may come before that frame.
    with open_clip(source, settings) as clip:
        first = clip.first_frame()
    camera, tally = Camera(), Tally()
    with (
        open_clip(source, settings) as clip,
        av.open(f"file:{target.absolute()}", "w", container) as output,
    ):
        origin, tags = _origin(clip, container), not options.strip_metadata
        encoder = Encoder(clip, first, output, origin, settings.threads or usable_cores())
        encoder.start(like(codable(first, encoder.most_bits), None))
        tracks = Tracks(clip, output, origin, tags)
        if tags:
            _copy_tags(clip, output, encoder.track)
        for item in clip:
            if not isinstance(item, av.VideoFrame):
                tracks.write(item)
                continue
            frame = codable(item, encoder.most_bits)
            result = camera.denoise(to_pixels(frame), options, settings)
            cleaned = like(frame, result.image if result.changed else None)
            tally.add(result, encoder.write(cleaned, item))
            if on_frame:
                on_frame(clip.share_read)
        encoder.finish()
        tracks.finish()
        warnings = [*clip.warnings(), *tracks.warnings, *_losses(first, encoder)]
    seconds = round(time.perf_counter() - began, 4)
    coding = {"seconds": seconds, "format": container, "codec": encoder.codec}
    return tally.summary(warnings) | coding, tally.trace()


def _origin(clip: Clip, container: str) -> Fraction:
    """A broadcast clock starts anywhere, and elsewhere would play as hours of nothing."""
    kind = clip.container.format.name
    if container == "avi" or (kind in ("mpegts", "mpeg", "dhav") and container != "mpegts"):
        return Fraction(clip.container.start_time or 0, av.time_base)
    return Fraction(0)


def _copy_tags(clip: Clip, output: OutputContainer, track: av.VideoStream) -> None:
    for old, new in (clip.container, output), (clip.video, track):
        new.metadata.update({k: v for k, v in old.metadata.items() if k.lower() not in _STALE_TAGS})
    if any(name.startswith("com.") for name in output.metadata):
        # MP4 and MOV otherwise leave out phones' tags, the capture date among them.
        output.container_options["movflags"] = "use_metadata_tags"
    output.set_chapters(clip.container.chapters())


def _losses(first: av.VideoFrame, encoder: Encoder) -> list[Notice]:
    losses = [_INTERLACED] * first.interlaced_frame + [_RESET] * encoder.clock.was_reset
    if depth(first) > encoder.most_bits:
        message = f"{depth(first)}-bit frames were cut to 10 bits. An .mkv output keeps them."
        losses.append(Notice("depth_reduced", message))
    if first.rotation and encoder.track.container.format.name not in ("mp4", "mov", "matroska"):
        losses.append(Notice("metadata_dropped", "The container cannot hold the video's rotation."))
    if any(component.is_alpha for component in first.format.components):
        losses.append(Notice("alpha_dropped", "The video's transparency was left out."))
    return losses
