"""The order of an interlaced frame's fields."""

from typing import Literal

import av

from .filters import filtered

Order = Literal["tff", "bff"]
"""Top or bottom field first."""

# By AVFieldOrder. Writers use the last two for interleaved fields, whatever their names say.
_STATED: dict[int, Order] = {2: "tff", 3: "bff", 4: "tff", 5: "bff"}
_FLAG_EACH_FRAME = ("h264", "hevc", "mpeg2video")


def field_order(frame: av.VideoFrame, video: av.VideoStream) -> Order | None:
    """``None`` for a progressive frame."""
    if frame.height < 4:
        return None
    stated = _STATED.get(video.codec_context.field_order)
    if not frame.interlaced_frame:
        return None if video.name in _FLAG_EACH_FRAME else stated
    return (stated or "tff") if frame.height % 2 else flagged_order(frame)


def flagged_order(frame: av.VideoFrame) -> Order | None:
    """By the frame's own flags. Its height must be even."""
    if not frame.interlaced_frame:
        return None
    # The first field is a view of the frame, which begins at its first line or its second.
    first = filtered(frame, "separatefields")
    return "tff" if first.planes[0].buffer_ptr == frame.planes[0].buffer_ptr else "bff"


def marked(frame: av.VideoFrame, order: Order) -> av.VideoFrame:
    return filtered(frame, "setfield", order)
