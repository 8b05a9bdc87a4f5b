"""What compression does to a frame."""

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import cv2
import numpy as np

from ..arrays import Pixels

if TYPE_CHECKING:
    from av import Packet

_ENCODERS = {"h264": "libx264", "hevc": "libx265", "mpeg4": "mpeg4"}


def through_jpeg(image: Pixels, quality: int, sampling: int = 0x221111) -> Pixels:
    """An 8-bit grey or RGB image, saved as JPEG and read back."""
    order = slice(None, None, -1 if image.ndim == 3 else 1)
    flags = [cv2.IMWRITE_JPEG_QUALITY, quality, cv2.IMWRITE_JPEG_SAMPLING_FACTOR, sampling]
    encoded = cv2.imencode(".jpg", image[..., order], flags)[1]
    decoded = np.asarray(cv2.imdecode(encoded, cv2.IMREAD_UNCHANGED)).reshape(image.shape)
    return decoded[..., order].copy()


def through_video(frames: Sequence[Pixels], codec: str, quantiser: int) -> list[Pixels]:
    """8-bit H×W×C frames, coded as 4:2:0 and read back. ``quantiser`` is on H.264's scale."""
    height, width, channels = frames[0].shape
    # 4:2:0 needs even sides, and x265 a whole coding unit.
    margins = [(0, max(side % 2, 64 - side)) for side in (height, width)]
    padded = (
        np.pad(np.repeat(f, 3 // channels, axis=2), [*margins, (0, 0)], "edge") for f in frames
    )
    step = str(int(np.clip(2 ** ((quantiser - 12) / 6), 2, 31)))
    options = {
        "h264": {"qp": str(quantiser), "preset": "veryfast", "bf": "0"},
        "hevc": {
            "preset": "ultrafast",
            "x265-params": f"qp={quantiser}:bframes=0:log-level=none:pools=none:frame-threads=1",
        },
        "mpeg4": {"qmin": step, "qmax": step},
    }[codec]
    # FFmpeg's own quick conversion darkens a picture by two levels.
    decoded = coded([cv2.cvtColor(rgb, cv2.COLOR_RGB2YUV_I420) for rgb in padded], codec, options)
    colours = slice(None) if channels == 3 else slice(1, 2)
    return [cv2.cvtColor(f, cv2.COLOR_YUV2RGB_I420)[:height, :width, colours] for f in decoded]


def coded(frames: Sequence[Pixels], codec: str, options: dict[str, str]) -> list[Pixels]:
    """8-bit 1.5H×W frames of 4:2:0, coded with an encoder's options and read back."""
    import av

    decoder = av.CodecContext.create(codec, "r")
    assert isinstance(decoder, av.VideoCodecContext)
    decoder.thread_count = 1
    every = [*packets(frames, codec, options), None]
    return [frame.to_ndarray() for packet in every for frame in decoder.decode(packet)]


def packets(frames: Sequence[Pixels], codec: str, options: dict[str, str]) -> "list[Packet[Any]]":
    """The same frames as they are stored, at 25 a second."""
    import av

    encoder = av.CodecContext.create(_ENCODERS[codec], "w")
    assert isinstance(encoder, av.VideoCodecContext)
    encoder.height, encoder.width = len(frames[0]) * 2 // 3, frames[0].shape[1]
    encoder.pix_fmt, encoder.time_base, encoder.thread_count = "yuv420p", Fraction(1, 25), 1
    encoder.options = options
    stored = []
    for index, planes in enumerate(frames):
        frame = av.VideoFrame.from_ndarray(planes, format="yuv420p")
        frame.pts = index
        stored += encoder.encode(frame)
    return [*stored, *encoder.encode(None)]
