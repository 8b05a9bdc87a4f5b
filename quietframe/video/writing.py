"""Code the cleaned frames, with the input's timing, shape and colours."""

from fractions import Fraction
from typing import cast

import av
import numpy as np
from av.codec.context import Flags
from av.container import OutputContainer

from ..errors import QuietframeError
from .clock import Clock
from .fields import Order, marked
from .metadata.side_data import hdr_parameters
from .planes import depth
from .reading import Clip

# Without B-frames, timestamps stay in order across a change of size, and AVI can hold them.
_H264 = {
    "crf": "14",
    "preset": "veryfast",
    "tune": "psnr",
    "x264-params": "bframes=0:repeat-headers=1",
}
_FIELD_ORDERS = {"tff": 2, "bff": 3}  # AVFieldOrder
_COLOUR_TAGS = ("colorspace", "color_range", "color_primaries", "color_trc")


class Encoder:
    """H.264 up to 10 bits. Deeper frames go losslessly into FFV1, where the container allows."""

    def __init__(
        self,
        clip: Clip,
        first: av.VideoFrame,
        output: OutputContainer,
        origin: Fraction,
        threads: int,
    ) -> None:
        self._clip, self._output, self._threads = clip, output, threads
        kind = output.format.name
        self.most_bits = 16 if depth(first) > 10 and kind in ("matroska", "avi") else 10
        self.codec = "ffv1" if self.most_bits > 10 else "h264"
        self._rate = clip.rate.fps
        if kind == "h264" and not clip.rate.even and (mean := clip.video.average_rate):
            # With only a rate to go by, uneven frames should at least last as long in all.
            self._rate = mean if mean < 0.9 * self._rate else self._rate
        # AVI has a slot for every tick, filled or not. Raw H.264 gives its tick as its rate.
        tick = None if kind in ("avi", "h264") or clip.rate.even else clip.video.time_base
        self.clock = Clock(tick or 1 / self._rate, origin)
        encoder = "libx264" if self.codec == "h264" else self.codec
        self.track = cast(av.VideoStream, output.add_stream(encoder, self._rate))
        self.track.time_base = self.clock.tick
        if matrix := first.side_data.get("DISPLAYMATRIX"):
            self.track.set_display_matrix(np.frombuffer(bytes(matrix), np.int32).tolist())
        self._context = self.track.codec_context
        self._durations: dict[int | None, int] = {}
        self._parameters = _H264["x264-params"] + hdr_parameters(first)
        self._order: Order | None = None

    def start(self, frame: av.VideoFrame, order: Order | None) -> None:
        """Set the encoder up for frames like this one."""
        context = self._context
        context.width, context.height, context.pix_fmt = _layout(frame)
        context.time_base, context.framerate = self.clock.tick, self._rate
        context.thread_count = self._threads
        self._order = order if _holds_fields(frame) else None
        # x264 takes a frame's own order too late for the labels of those in its look-ahead.
        parameters = self._parameters + (f":{self._order}=1" if self._order else "")
        context.options = _H264 | {"x264-params": parameters} if self.codec == "h264" else {}
        if self._order:
            context.flags |= Flags.interlaced_dct
            context.field_order = _FIELD_ORDERS[self._order]
        if aspect := self._clip.video.sample_aspect_ratio:
            context.sample_aspect_ratio = aspect
        for tag in _COLOUR_TAGS:
            setattr(context, tag, getattr(frame, tag))

    def write(self, frame: av.VideoFrame, source: av.VideoFrame, order: Order | None) -> float:
        """Code ``frame`` at the time of ``source``, and return that time."""
        context, tick = self._context, self.clock.tick
        resized = _layout(frame) != (context.width, context.height, context.pix_fmt)
        if resized and self.codec != "h264":
            raise QuietframeError(
                "invalid_option", "The frames change size, which FFV1 cannot hold. Use .mp4."
            )
        # Once begun, interlaced coding goes on, since some sources switch from frame to frame.
        order = (order or (None if resized else self._order)) if _holds_fields(frame) else None
        if resized or (order and not self._order and self.codec == "h264"):
            self.finish()
            self._context = av.CodecContext.create("libx264", "w")
            self.start(frame, order)
        if order:
            frame, self._order = marked(frame, order), order
        time, duration = self._time(source)
        frame.pts, frame.time_base = self.clock.stamp(time, duration), tick
        self._durations[frame.pts] = max(1, round(duration / tick))
        self._encode(frame)
        return float(frame.pts * tick)

    def finish(self) -> None:
        self._encode(None)

    def _time(self, source: av.VideoFrame) -> tuple[Fraction | None, Fraction]:
        """When the frame is shown on the input's clock, and for how long."""
        video, duration = self._clip.video, 1 / self._rate
        unit, stamp = video.time_base, source.best_effort_timestamp
        if self._clip.container.format.name == "avi":
            stamp = source.dts  # AVI has only slots. With B-frames, FFmpeg's guesses are shuffled.
        if self._clip.rate.even or not unit:
            start = (video.start_time or 0) * (unit or 0)
            return start + (self._clip.position - 1) * duration, duration
        return None if stamp is None else stamp * unit, source.duration * unit or duration

    def _encode(self, frame: av.VideoFrame | None) -> None:
        for packet in self._context.encode(frame):
            packet.stream, packet.duration = self.track, self._durations.pop(packet.pts, 0)
            self._output.mux(packet)


def _holds_fields(frame: av.VideoFrame) -> bool:
    """Whether a ``codable`` frame of this size can be coded as two fields."""
    return frame.height % (4 if "420" in frame.format.name else 2) == 0


def _layout(frame: av.VideoFrame) -> tuple[int, int, str]:
    return frame.width, frame.height, frame.format.name
