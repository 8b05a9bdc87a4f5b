"""Code the cleaned frames, with the input's timing, shape and colours."""

import re
from fractions import Fraction
from typing import cast

import av
import numpy as np
from av.codec.context import Flags
from av.container import OutputContainer

from ..errors import QuietframeError
from ..imaging.mark import mark_text
from ..options import Options
from .clock import Clock
from .fields import Order, marked
from .metadata.sei import with_note
from .metadata.side_data import hdr_parameters
from .planes import depth
from .reading import Clip, Timing

_CRF, _PRESET = 14, "veryfast"
# Without B-frames, timestamps stay in order across a change of size, and AVI can hold them.
X264 = "bframes=0:repeat-headers=1"
_Y4M_SITINGS = {b"mpeg2": "left", b"paldv": "topleft"}
_FIELD_ORDERS = {"tff": 2, "bff": 3}  # AVFieldOrder
COLOUR_TAGS = ("colorspace", "color_range", "color_primaries", "color_trc")


class Encoder:
    """H.264 up to 10 bits. Deeper frames go losslessly into FFV1, where the container allows.

    Y4M is not coded at all.
    """

    def __init__(
        self,
        clip: Clip,
        output: OutputContainer,
        origin: Fraction,
        options: Options,
        threads: int,
        prompt: bool,
    ) -> None:
        """A ``prompt`` encoder gives out each frame before it takes the next."""
        self._clip, self._output, self._threads = clip, output, threads
        first, kind = clip.first_frame(), output.format.name
        deep = depth(first) > 10 and kind in ("matroska", "avi")
        self.codec = "rawvideo" if kind == "yuv4mpegpipe" else "ffv1" if deep else "h264"
        self.most_bits = 10 if self.codec == "h264" else 16
        self._options: dict[str, str] = {}
        self._own_layout: str | None = None
        self._mark = ""
        if self.codec == "h264":
            self._mark = "" if options.strip_metadata else mark_text(options.method)
            self._options = {
                "crf": str(_CRF if options.crf is None else options.crf),
                "preset": options.preset or _PRESET,
                "tune": "psnr,zerolatency" if prompt else "psnr",
            }
        elif kind == clip.container.format.name == "yuv4mpegpipe":
            self._own_layout = first.format.name.replace("yuva", "yuv")
            if siting := re.match(rb".* C420(mpeg2|paldv)", clip.start):
                self._options["chroma_sample_location"] = _Y4M_SITINGS[siting[1]]
        self._rate = clip.rate.fps
        untimed = kind in ("h264", "yuv4mpegpipe")
        if untimed and not clip.rate.even and (mean := clip.video.average_rate):
            # With only a rate to go by, uneven frames should at least last as long in all.
            self._rate = mean if mean < 0.9 * self._rate else self._rate
        # AVI has a slot for every tick, filled or not. Raw streams give their tick as their rate.
        tick = None if kind == "avi" or untimed or clip.rate.even else clip.video.time_base
        self.clock = Clock(tick or 1 / self._rate, origin)
        encoder = "libx264" if self.codec == "h264" else self.codec
        self.track = cast(av.VideoStream, output.add_stream(encoder, self._rate))
        self.track.time_base = self.clock.tick
        if matrix := first.side_data.get("DISPLAYMATRIX"):
            self.track.set_display_matrix(np.frombuffer(bytes(matrix), np.int32).tolist())
        self._context = self.track.codec_context
        self._durations: dict[int | None, int] = {}
        self._parameters = X264 + hdr_parameters(first)
        self._order: Order | None = None

    def start(self, frame: av.VideoFrame, order: Order | None) -> None:
        """Set the encoder up for frames like this one."""
        context, self._layout = self._context, _layout(frame)
        context.width, context.height = frame.width, frame.height
        context.pix_fmt = self._own_layout or frame.format.name
        context.time_base, context.framerate = self.clock.tick, self._rate
        context.thread_count = self._threads
        self._order = order if self._holds_fields(frame) else None
        # x264 takes a frame's own order too late for the labels of those in its look-ahead.
        parameters = self._parameters + (f":{self._order}=1" if self._order else "")
        x264 = {"x264-params": parameters} if self.codec == "h264" else {}
        context.options = self._options | x264
        if self._order:
            context.flags |= Flags.interlaced_dct
            context.field_order = _FIELD_ORDERS[self._order]
        if aspect := self._clip.video.sample_aspect_ratio:
            context.sample_aspect_ratio = aspect
        for tag in COLOUR_TAGS:
            setattr(context, tag, getattr(frame, tag))

    def write(self, frame: av.VideoFrame, timing: Timing, order: Order | None) -> float:
        """Code ``frame``, and return its time in the output."""
        tick, resized = self.clock.tick, _layout(frame) != self._layout
        if resized and self.codec != "h264":
            name = "FFV1" if self.codec == "ffv1" else "Y4M"
            raise QuietframeError(
                "invalid_option", f"The frames change size, which {name} cannot hold. Use .mp4."
            )
        # Once begun, interlaced coding goes on, since some sources switch from frame to frame.
        order = (order or (None if resized else self._order)) if self._holds_fields(frame) else None
        if resized or (order and not self._order and self.codec == "h264"):
            self.finish()
            self._context = av.CodecContext.create("libx264", "w")
            self.start(frame, order)
        if order:
            frame, self._order = marked(frame, order), order
        if self._own_layout not in (None, frame.format.name):
            levels = frame.color_range
            frame = frame.reformat(
                format=self._own_layout, src_color_range=levels, dst_color_range=levels
            )
        time, duration = timing
        frame.pts, frame.time_base = self.clock.stamp(time, duration), tick
        self._durations[frame.pts] = max(1, round(duration / tick))
        self._encode(frame)
        return float(frame.pts * tick)

    def finish(self) -> None:
        self._encode(None)

    def _encode(self, frame: av.VideoFrame | None) -> None:
        for coded in self._context.encode(frame):
            packet = with_note(coded, self._mark) if self._mark else coded
            packet.stream, packet.duration = self.track, self._durations.pop(packet.pts, 0)
            self._output.mux(packet)

    def _holds_fields(self, frame: av.VideoFrame) -> bool:
        """Whether a ``codable`` frame of this size can be coded as two fields."""
        rows = 4 if "420" in frame.format.name else 2
        return self.codec == "rawvideo" or frame.height % rows == 0


def _layout(frame: av.VideoFrame) -> tuple[int, int, str]:
    return frame.width, frame.height, frame.format.name
