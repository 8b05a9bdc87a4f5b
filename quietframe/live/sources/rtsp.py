"""A camera that speaks RTSP."""

from collections.abc import Generator, Iterator
from functools import partial
from time import monotonic
from typing import Any

import av

from ...errors import QuietframeError
from ...settings import Settings
from ...video.reading import check_size
from .. import rtsp
from ..address import Address
from ..retry import stalled
from ..settings import LiveSettings
from . import Coded, Connection, Sound

# What FFmpeg reads in order to learn about a stream, it holds back.
_PROMPT = {"fpsprobesize": "0", "analyzeduration": "300000", "fflags": "-genpts"}


def read(address: Address, settings: LiveSettings) -> Generator[Coded | Sound]:
    # Servers are slow to refuse a password, and a refusal must not be taken for silence.
    seconds, opening = settings.stall_seconds, 2 * settings.stall_seconds
    with rtsp.explained(seconds):
        container = av.open(
            address.for_ffmpeg(),
            format="rtsp",
            options=_bounds(settings),
            container_options=rtsp.options(settings.rtsp_transport, opening) | _PROMPT,
            timeout=(opening, seconds),
            metadata_errors="replace",
        )
        with container:
            video = next((s for s in container.streams.video if s.codec_context), None)
            if video is None:
                raise QuietframeError("corrupt_video", "It has no video that can be decoded.")
            check_size(video.width, video.height, settings)
            decoder = video.codec_context
            decoder.options = _bounds(settings)
            decoder.thread_count = 1  # Each further thread would hold a frame back.
            heard = [s for s in container.streams.audio if s.codec_context and s.rate][:1]
            sound = next(((s.rate, s.channels) for s in heard if s.channels), None)
            connection = Connection(video.sample_aspect_ratio, sound)
            for packet in _unbroken(container.demux([video, *heard]), seconds):
                if not packet.size:
                    continue
                if packet.stream.index == video.index:
                    decode = partial(_decode, decoder, packet, settings)
                    yield Coded(connection, decode, packet.is_keyframe or decoder.name == "mjpeg")
                else:
                    time = None if packet.pts is None else float(packet.pts * packet.time_base)
                    yield Sound(partial(heard[0].codec_context.decode, packet), time)


def _unbroken(packets: Iterator["av.Packet[Any]"], seconds: float) -> Iterator["av.Packet[Any]"]:
    """As its wait runs out, FFmpeg gives the frame that it held back, as if that had just come."""
    asked = monotonic()
    for packet in packets:
        if monotonic() - asked >= seconds:
            raise stalled(seconds)
        yield packet
        asked = monotonic()


def _bounds(settings: Settings) -> dict[str, str]:
    """The decoder's own refusal names no size, so it is left for frames far past the limit."""
    return {"max_pixels": str(min(max(2 * settings.max_pixels, 2**25), 2**31 - 1))}


def _decode(
    decoder: av.VideoCodecContext, packet: "av.Packet[Any]", settings: Settings
) -> list[av.VideoFrame]:
    frames = decoder.decode(packet)
    for frame in frames:
        check_size(frame.width, frame.height, settings)
    return frames
