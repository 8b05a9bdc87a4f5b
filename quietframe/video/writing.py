"""Code the cleaned frames, with the input's timing, shape and colours."""

from fractions import Fraction
from typing import cast

import av
import numpy as np
from av.container import OutputContainer

from ..errors import QuietframeError
from .clock import Clock
from .planes import depth
from .reading import Clip

# Without B-frames, timestamps stay in order across a change of size, and AVI can hold them.
_H264 = {
    "crf": "14",
    "preset": "veryfast",
    "tune": "psnr",
    "x264-params": "bframes=0:repeat-headers=1",
}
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
        # AVI has a slot for every tick, filled or not.
        tick = 1 / clip.rate if kind == "avi" or clip.bare else clip.video.time_base
        self.clock = Clock(tick or 1 / clip.rate, origin)
        encoder = "libx264" if self.codec == "h264" else self.codec
        self.track = cast(av.VideoStream, output.add_stream(encoder, clip.rate))
        self.track.time_base = self.clock.tick
        if matrix := first.side_data.get("DISPLAYMATRIX"):
            self.track.set_display_matrix(np.frombuffer(bytes(matrix), np.int32).tolist())
        self._context = self.track.codec_context
        self._durations: dict[int | None, int] = {}

    def start(self, frame: av.VideoFrame) -> None:
        """Set the encoder up for frames like this one."""
        context = self._context
        context.width, context.height, context.pix_fmt = _layout(frame)
        context.time_base, context.framerate = self.clock.tick, self._clip.rate
        context.thread_count = self._threads
        context.options = dict(_H264) if self.codec == "h264" else {}
        if aspect := self._clip.video.sample_aspect_ratio:
            context.sample_aspect_ratio = aspect
        for tag in _COLOUR_TAGS:
            setattr(context, tag, getattr(frame, tag))

    def write(self, frame: av.VideoFrame, source: av.VideoFrame) -> float:
        """Code ``frame`` at the time of ``source``, and return that time."""
        context, tick = self._context, self.clock.tick
        if _layout(frame) != (context.width, context.height, context.pix_fmt):
            if self.codec != "h264":
                raise QuietframeError(
                    "invalid_option", "The frames change size, which FFV1 cannot hold. Use .mp4."
                )
            self.finish()
            self._context = av.CodecContext.create("libx264", "w")
            self.start(frame)
        time, duration = None, 1 / self._clip.rate
        if not self._clip.bare and (unit := self._clip.video.time_base):
            stamp = source.best_effort_timestamp
            time = None if stamp is None else stamp * unit
            duration = source.duration * unit or duration
        frame.pts, frame.time_base = self.clock.stamp(time, duration), tick
        self._durations[frame.pts] = max(1, round(duration / tick))
        self._encode(frame)
        return float(frame.pts * tick)

    def finish(self) -> None:
        self._encode(None)

    def _encode(self, frame: av.VideoFrame | None) -> None:
        for packet in self._context.encode(frame):
            packet.stream, packet.duration = self.track, self._durations.pop(packet.pts, 0)
            self._output.mux(packet)


def _layout(frame: av.VideoFrame) -> tuple[int, int, str]:
    return frame.width, frame.height, frame.format.name
