"""What compression does to a frame."""

from collections.abc import Sequence
from fractions import Fraction

import cv2
import numpy as np

from ..arrays import Pixels
from ..errors import QuietframeError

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
    try:
        import av
    except ImportError:
        raise QuietframeError(
            "missing_extra", "A simulated video codec needs the video extra: pip install av."
        ) from None

    height, width, channels = frames[0].shape
    # 4:2:0 needs even sides, and x265 a whole coding unit.
    margins = [(0, max(side % 2, 64 - side)) for side in (height, width)]
    encoder = av.CodecContext.create(_ENCODERS[codec], "w")
    assert isinstance(encoder, av.VideoCodecContext)
    encoder.height, encoder.width = height + margins[0][1], width + margins[1][1]
    encoder.pix_fmt, encoder.time_base, encoder.thread_count = "yuv420p", Fraction(1, 25), 1
    step = str(int(np.clip(2 ** ((quantiser - 12) / 6), 2, 31)))
    encoder.options = {
        "h264": {"qp": str(quantiser), "preset": "veryfast", "bf": "0"},
        "hevc": {
            "preset": "ultrafast",
            "x265-params": f"qp={quantiser}:bframes=0:log-level=none:pools=none:frame-threads=1",
        },
        "mpeg4": {"qmin": step, "qmax": step},
    }[codec]
    packets = []
    for index, pixels in enumerate(frames):
        rgb = np.pad(np.repeat(pixels, 3 // channels, axis=2), [*margins, (0, 0)], "edge")
        planes = cv2.cvtColor(rgb, cv2.COLOR_RGB2YUV_I420)
        frame = av.VideoFrame.from_ndarray(np.asarray(planes, np.uint8), format="yuv420p")
        frame.pts = index
        packets += encoder.encode(frame)
    packets += encoder.encode(None)
    decoder = av.CodecContext.create(codec, "r")
    assert isinstance(decoder, av.VideoCodecContext)
    decoder.thread_count = 1
    decoded = [frame for packet in [*packets, None] for frame in decoder.decode(packet)]
    # FFmpeg's own quick conversion darkens a picture by two levels.
    pictures = [cv2.cvtColor(frame.to_ndarray(), cv2.COLOR_YUV2RGB_I420) for frame in decoded]
    colours = slice(None) if channels == 3 else slice(1, 2)
    return [picture[:height, :width, colours] for picture in pictures]
