"""A video file in, a cleaned video file out, one frame at a time."""

import time
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any

import av

from ..options import Options
from ..results import Notice
from ..runtime.threads import usable_cores
from ..search.trace import Trace
from ..settings import Settings
from .fields import field_order
from .frames import Cleaner
from .metadata import side_data
from .metadata.carry import carry_over
from .metadata.tags import copy_tags
from .planes import codable, depth, like
from .reading import Clip, open_clip
from .summary import Tally
from .tracks import Tracks
from .writing import Encoder

_INTERLACED = Notice(
    "interlaced", "The fields were cleaned apart, but at an odd height are coded as whole frames."
)
_RESET = Notice("timing_repaired", "The timestamps jump back. They were made to run on.")
# Their clocks start anywhere, and in another container would play as hours of nothing.
_RUNNING_CLOCKS = ("mpegts", "mpeg", "dhav", "hxvs")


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
    cleaner, tally = Cleaner(options, settings), Tally()
    attached: dict[str, None] = {}
    with open_clip(source, settings, options.fps) as clip:
        with av.open(f"file:{target.absolute()}", "w", container) as output:
            origin, strip = _origin(clip, container), options.strip_metadata
            encoder = Encoder(clip, first, output, origin, settings.threads or usable_cores())
            order = field_order(first, clip.video)
            encoder.start(like(codable(first, encoder.most_bits, bool(order))), order)
            tracks = Tracks(clip, output, origin, not strip)
            if not strip:
                copy_tags(clip, output, encoder.track)
            for item in clip:
                if not isinstance(item, av.VideoFrame):
                    tracks.write(item)
                    continue
                attached |= dict.fromkeys(side_data.attached(item))
                order = field_order(item, clip.video)
                frame = codable(item, encoder.most_bits, bool(order))
                cleaned, result = cleaner.clean(frame, bool(order))
                tally.add(result, encoder.write(cleaned, item, order))
                if on_frame:
                    on_frame(clip.share_read)
            encoder.finish()
            tracks.finish()
        warnings = [*clip.warnings(), *tracks.warnings, *_losses(first, encoder)]
        warnings += carry_over(clip, first, attached, target, container, strip)
    seconds = round(time.perf_counter() - began, 4)
    coding = {"seconds": seconds, "format": container, "codec": encoder.codec}
    size = {"width": first.width, "height": first.height}
    return tally.summary(warnings) | size | coding, tally.trace()


def _origin(clip: Clip, container: str) -> Fraction:
    kind = clip.container.format.name
    if container == "avi" or (kind in _RUNNING_CLOCKS and container != "mpegts"):
        return Fraction(clip.container.start_time or 0, av.time_base)
    return Fraction(0)


def _losses(first: av.VideoFrame, encoder: Encoder) -> list[Notice]:
    losses = [_RESET] * encoder.clock.was_reset
    if first.interlaced_frame and first.height % 2:
        losses.append(_INTERLACED)
    if depth(first) > encoder.most_bits:
        message = f"{depth(first)}-bit frames were cut to 10 bits. An .mkv output keeps them."
        losses.append(Notice("depth_reduced", message))
    if any(component.is_alpha for component in first.format.components):
        losses.append(Notice("alpha_dropped", "The video's transparency was left out."))
    return losses
