"""A video in, a cleaned video out, one frame at a time."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
from av.container import OutputContainer

from ..imaging.mark import mark_text
from ..options import Options
from ..results import Notice, Result
from ..runtime.threads import usable_cores
from ..search.trace import Trace
from ..settings import Settings
from .complaints import overheard
from .fields import Order, field_order
from .frames import Cleaner
from .inlet import Pipe
from .metadata import side_data
from .metadata.carry import carry_over
from .metadata.tags import add_mark, copy_tags
from .outlet import Outlet
from .overlap import ahead
from .planes import codable, depth, like
from .reading import Clip, Timing, open_clip
from .summary import Tally
from .tracks import Tracks
from .writing import Encoder

_INTERLACED = Notice(
    "interlaced", "The fields were cleaned apart, but at an odd height are coded as whole frames."
)
_RESET = Notice("timing_repaired", "The timestamps jump back. They were made to run on.")
_STILL = Notice(
    "rate_assumed",
    "Most frames have the same timestamp as the one before, so the video may play too fast. "
    "--fps sets the true rate.",
)
# Their clocks start anywhere, and in another container would play as hours of nothing.
_RUNNING_CLOCKS = ("mpegts", "mpeg", "dhav", "hxvs")


@dataclass(frozen=True)
class _Picture:
    """A frame on its way, with what the reader knew when it was read."""

    frame: av.VideoFrame
    order: Order | None
    timing: Timing
    attached: list[str]
    share_read: float
    result: Result | None = None


_Items = Iterator["_Picture | av.Packet[Any]"]


def denoise_video(
    source: Path | Pipe,
    target: Path | Callable[[bytes], object],
    container: str,
    options: Options,
    settings: Settings,
    on_frame: Callable[[float], None] | None = None,
) -> tuple[dict[str, Any], Trace]:
    """Write ``target`` and return the summary and the trace. ``on_frame`` gets the share done.

    A function as ``target`` stands for a pipe, and gets each frame as soon as it is clean.
    """
    began, threads = time.perf_counter(), settings.threads or usable_cores()
    tally, strip = Tally(), options.strip_metadata
    attached: dict[str, None] = {}
    prompt = not isinstance(target, Path)
    with open_clip(source, settings, options.fps, prompt) as clip:
        # The header needs what only a decoded frame tells.
        first, origin = clip.first_frame(), _origin(clip, container)
        with overheard() as heard, ExitStack() as running:
            output, outlet = running.enter_context(_open(target, container, clip))
            encoder = Encoder(clip, output, origin, options, threads, prompt)
            order = field_order(first, clip.video)
            encoder.start(like(codable(first, encoder.most_bits, bool(order))), order)
            tracks = Tracks(clip, output, origin, not strip)
            if not strip:
                copy_tags(clip, output, encoder.track)
                add_mark(output, mark_text(options.method))

            def overlapped(stage: _Items) -> _Items:
                unblock = source.end if isinstance(source, Pipe) else lambda: None
                return running.enter_context(ahead(stage, unblock)) if threads > 1 else stage

            decoded = overlapped(_decode(clip, encoder.most_bits))
            for item in overlapped(_clean(decoded, Cleaner(options, settings))):
                if not isinstance(item, _Picture):
                    tracks.write(item)
                elif item.result:
                    attached |= dict.fromkeys(item.attached)
                    tally.add(item.result, encoder.write(item.frame, item.timing, item.order))
                    if on_frame:
                        on_frame(item.share_read)
                if isinstance(outlet, Outlet):
                    outlet.flush()
                heard.clear()
            encoder.finish()
            tracks.finish()
        warnings = [*clip.warnings(), *tracks.warnings, *_losses(first, encoder)]
        written = outlet.beginning if isinstance(outlet, Outlet) else outlet
        warnings += carry_over(clip, first, attached, written, container, strip)
    seconds = round(time.perf_counter() - began, 4)
    coding = {"seconds": seconds, "format": container, "codec": encoder.codec}
    size = {"width": first.width, "height": first.height}
    return tally.summary(warnings) | size | coding, tally.trace()


@contextmanager
def _open(
    target: Path | Callable[[bytes], object], container: str, clip: Clip
) -> Iterator[tuple[OutputContainer, Outlet | Path]]:
    if isinstance(target, Path) and container != "yuv4mpegpipe":
        with av.open(f"file:{target.absolute()}", "w", container) as output:
            yield output, target
        return
    with ExitStack() as stack:
        send = stack.enter_context(target.open("wb")).write if isinstance(target, Path) else target
        outlet = Outlet(send)
        yield stack.enter_context(outlet.open(container, clip.video.sample_aspect_ratio)), outlet


def _decode(clip: Clip, most_bits: int) -> _Items:
    for item in clip:
        if isinstance(item, av.VideoFrame):
            order, attached = field_order(item, clip.video), list(side_data.attached(item))
            frame = codable(item, most_bits, bool(order))
            yield _Picture(frame, order, clip.timing(item), attached, clip.share_read)
        else:
            yield item


def _clean(items: Iterable["_Picture | av.Packet[Any]"], cleaner: Cleaner) -> _Items:
    for item in items:
        if isinstance(item, _Picture):
            frame, result = cleaner.clean(item.frame, bool(item.order))
            item = replace(item, frame=frame, result=result)
        yield item


def _origin(clip: Clip, container: str) -> Fraction:
    kind = clip.container.format.name
    if container == "avi" or (kind in _RUNNING_CLOCKS and container != "mpegts"):
        return Fraction(clip.container.start_time or 0, av.time_base)
    return Fraction(0)


def _losses(first: av.VideoFrame, encoder: Encoder) -> list[Notice]:
    losses = [_RESET] * encoder.clock.was_reset + [_STILL] * encoder.clock.stood_still
    if first.interlaced_frame and first.height % 2:
        losses.append(_INTERLACED)
    if depth(first) > encoder.most_bits:
        message = f"{depth(first)}-bit frames were cut to 10 bits. An .mkv output keeps them."
        losses.append(Notice("depth_reduced", message))
    if any(component.is_alpha for component in first.format.components):
        losses.append(Notice("alpha_dropped", "The video's transparency was left out."))
    return losses
