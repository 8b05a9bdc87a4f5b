"""The frames around one moment of a clip, as a player shows them."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import av
import cv2
import numpy as np
from av.video.reformatter import ColorRange, Interpolation

from ..arrays import Pixels
from ..errors import QuietframeError
from ..results import Notice
from ..settings import Settings
from .fields import Order, field_order
from .filters import filtered
from .planes import depth
from .reading import Clip, open_clip

# Without these, FFmpeg's conversion darkens a picture and repeats its chroma.
_EXACT = (
    Interpolation.BILINEAR
    | Interpolation.ACCURATE_RND
    | Interpolation.FULL_CHR_H_INT
    | Interpolation.BITEXACT
)
# In seconds. Times that players show, and that containers store, are rounded.
_ROUNDING = 0.0006
_REORDERED = 5
_UNINDEXED = ("mpegts", "mpeg")
_DAMAGED = Notice("damaged_video", "The video is damaged near this moment.")
_ONE_FIELD = Notice(
    "interlaced", "The clip is interlaced. To follow a region, one field of each frame was used."
)
_WOVEN = Notice(
    "interlaced", "The clip is interlaced, so what moves is combed. A region undoes that."
)


@dataclass(frozen=True)
class Moment:
    frames: list[Pixels]
    """Upright, as grey or RGB of the full range."""
    times: list[float]
    """In seconds from the clip's first frame."""
    reference: int
    """The frame that is showing at the moment."""
    warnings: tuple[Notice, ...]


@dataclass(frozen=True, eq=False)
class _Shown:
    time: float
    frame: av.VideoFrame
    damaged: bool


def frame_size(path: Path, settings: Settings) -> int:
    """The pixels of one frame, as the header states them."""
    with open_clip(path, settings) as clip:
        return clip.video.width * clip.video.height


def read_moment(
    path: Path,
    at: float | None,
    count: int,
    settings: Settings,
    *,
    fps: float | None = None,
    one_field: bool = False,
    on_frame: Callable[[], None] = lambda: None,
) -> Moment:
    """``count`` frames around ``at`` seconds, or around the middle. No more are held at once."""
    with open_clip(path, settings, fps) as clip:
        origin = _stamp(clip, clip.first_frame())
        lead, stated = float(count / clip.rate.fps), _duration(clip)
    if at is None:
        at = (stated or _decoded_duration(path, settings, fps, origin)) / 2
    while True:
        with open_clip(path, settings, fps) as clip:
            sought = _seek(clip, origin, min(at, stated or at) - lead)
            shown, ended = _around(clip, origin, at, count, on_frame)
            earlier = sum(each.time <= at + _ROUNDING for each in shown)
            # Some containers land after the key frame, and some recordings have long gaps.
            if not sought or (earlier > count // 2 and len(shown) == count):
                return _moment(clip, shown, max(earlier - 1, 0), at, ended, one_field)
        lead = 4 * lead + 1


def _stamp(clip: Clip, frame: av.VideoFrame) -> float | None:
    """A frame's time on the clip's own clock, unless frames are to be spaced by the rate."""
    # AVI has only slots. With B-frames, FFmpeg's guesses are shuffled.
    stamp = frame.dts if clip.container.format.name == "avi" else frame.best_effort_timestamp
    if clip.rate.even or stamp is None or not clip.video.time_base:
        return None
    return float(stamp * clip.video.time_base)


def _duration(clip: Clip) -> float | None:
    if clip.rate.even:
        return None
    if clip.video.duration and clip.video.time_base:
        return float(clip.video.duration * clip.video.time_base)
    return (clip.container.duration or 0) / av.time_base or None


def _decoded_duration(
    path: Path, settings: Settings, fps: float | None, origin: float | None
) -> float:
    with open_clip(path, settings, fps) as clip:
        return max(each.time for each in _timed(clip, origin)) + float(1 / clip.rate.fps)


def _seek(clip: Clip, origin: float | None, time: float) -> bool:
    """Go to a key frame before ``time``. A raw stream has no index, and is read from its start."""
    if origin is None or time <= 0 or not clip.video.time_base:
        return False
    try:
        clip.container.seek(int((origin + time) / clip.video.time_base), stream=clip.video)
    except av.FFmpegError:
        return False
    return True


def _timed(clip: Clip, origin: float | None) -> Iterator[_Shown]:
    step = float(1 / clip.rate.fps)
    time, forgiven = -step, 0
    # The count of faults as it stood at the last few frames, which may be decoded out of order.
    heard: deque[int] = deque(maxlen=_REORDERED)
    for item in clip:
        if isinstance(item, av.VideoFrame):
            stamp = _stamp(clip, item)
            if origin is None:
                time = (clip.position - 1) * step
            else:
                time = time + step if stamp is None else stamp - origin
            if not heard:
                # A seek in a broadcast stream lands anywhere, which is no damage.
                heard.append(clip._faults if clip.container.format.name in _UNINDEXED else 0)
            if item.key_frame:
                forgiven = heard[0]
            heard.append(clip._faults)
            yield _Shown(time, item, item.is_corrupt or heard[-1] > forgiven)


def _around(
    clip: Clip, origin: float | None, at: float, count: int, on_frame: Callable[[], None]
) -> tuple[list[_Shown], bool]:
    """The frames, and whether the clip has none after the moment."""
    shown: deque[_Shown] = deque(maxlen=count)
    later = 0
    for each in _timed(clip, origin):
        on_frame()
        later += each.time > at + _ROUNDING
        if later > (count - 1) // 2 and len(shown) == count:
            return list(shown), False
        shown.append(each)
    return list(shown), not later


def _moment(
    clip: Clip, shown: list[_Shown], reference: int, at: float, ended: bool, one_field: bool
) -> Moment:
    if not shown:
        raise QuietframeError("corrupt_video", "No frame of the video can be decoded.")
    chosen = shown[reference]
    end = chosen.time + _lasting(clip, chosen.frame)
    if at > end + _ROUNDING and ended:
        raise QuietframeError(
            "invalid_option", f"at is {at:g} s, past the end of the clip at {end:.3f} s."
        )
    # A camera may change its size in mid-stream.
    kept = [each for each in shown if _layout(each.frame) == _layout(chosen.frame)]
    order = field_order(chosen.frame, clip.video)
    damaged = any(each.damaged for each in kept)
    warnings = [*[_DAMAGED] * damaged, *[_ONE_FIELD if one_field else _WOVEN] * bool(order)]
    for notice in clip.rate.warnings:
        warnings.append(Notice(notice.code, notice.message.replace("written at", "read at")))
    if (aspect := clip.video.sample_aspect_ratio) and aspect != 1:
        message = f"The clip's pixels are {float(aspect):.3g} times as wide as high, and stay so."
        warnings.append(Notice("pixel_aspect", message))
    frames = [_pixels(each.frame, order if one_field else None) for each in kept]
    turns = round(chosen.frame.rotation / 90)
    return Moment(
        [np.ascontiguousarray(np.rot90(pixels, turns)) for pixels in frames],
        [round(each.time, 6) for each in kept],
        kept.index(chosen),
        tuple(warnings),
    )


def _lasting(clip: Clip, frame: av.VideoFrame) -> float:
    own = 0 if clip.rate.even else frame.duration * (clip.video.time_base or 0)
    return float(own or 1 / clip.rate.fps)


def _layout(frame: av.VideoFrame) -> tuple[int, int, str]:
    return frame.width, frame.height, frame.format.name


def _pixels(frame: av.VideoFrame, field: Order | None) -> Pixels:
    deep, grey = depth(frame) > 8, frame.format.name.startswith("gray")
    layout = (("rgb24", "rgb48le"), ("gray", "gray16le"))[grey][deep]
    size = frame.width, frame.height
    if field:
        frame = filtered(frame, "field", "top" if field == "tff" else "bottom")
    converted = frame.reformat(
        format=layout, interpolation=_EXACT, dst_color_range=ColorRange.JPEG, threads=1
    )
    pixels = converted.to_ndarray()
    if not field:
        return pixels
    lines = np.array([[1, 0, 0], [0, 0.5, 0 if field == "tff" else -0.5]])
    flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(pixels, lines, size, None, flags, cv2.BORDER_REPLICATE)
