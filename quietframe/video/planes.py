"""A video frame as RGB for the denoiser, and the way back to its own planes.

Levels stay as they are coded. Stretching 16–235 to 0–255 would clip the shadows and highlights
that cameras record outside that range.
"""

import re
from collections.abc import Sequence
from functools import cache

import cv2
import numpy as np
from av import VideoFormat, VideoFrame
from av.video.reformatter import ColorRange, Colorspace

from ..arrays import Pixels
from ..denoisers.temporal.planes import FULL_RANGE, VIDEO_RANGE, Levels

WHOLE = (slice(None),)
FIELDS = (slice(0, None, 2), slice(1, None, 2))
"""The rows of each field. In an interlaced frame the lines of chroma alternate too."""

_PLANAR = re.compile(r"(yuvj?4(20|22|44)p|gray)(1[0246]le)?")
# The weights of red and blue in luma, by ITU-T H.273 code. The rest are taken for BT.601.
_WEIGHTS = {1: (0.2126, 0.0722), 7: (0.212, 0.087), 9: (0.2627, 0.0593), 10: (0.2627, 0.0593)}


def depth(frame: VideoFrame) -> int:
    return _depth(frame.format.name)


@cache
def _depth(layout: str) -> int:
    return max(component.bits for component in VideoFormat(layout).components)


def codable(frame: VideoFrame, most_bits: int, interlaced: bool = False) -> VideoFrame:
    """The frame in a planar layout that the encoder takes. Usually that is its own."""
    name, form = frame.format.name, frame.format
    bits = min(most_bits, max(8, depth(frame) + depth(frame) % 2))
    found = re.search(r"420|422", name.replace("nv12", "420").replace("nv21", "420"))
    # H.264 cannot halve the chroma of an odd size.
    chroma = found[0] if found and frame.width % 2 == frame.height % 2 == 0 else "444"
    if chroma == "420" and interlaced and frame.height % 4:  # Nor that of a field of odd height.
        chroma = "422"
    layout = "gray" if name.startswith("gray") else f"yuv{chroma}p"
    layout += f"{bits}le" if bits > 8 else ""
    if _PLANAR.fullmatch(name) and name.replace("yuvj", "yuv") == layout:
        return frame
    if form.is_rgb or form.has_palette:
        frame = frame.reformat(
            format=layout, dst_colorspace=Colorspace.ITU709, dst_color_range=ColorRange.MPEG
        )
        frame.colorspace, frame.color_range = 1, ColorRange.MPEG
        return frame
    own = frame.color_range
    return frame.reformat(format=layout, src_color_range=own, dst_color_range=own)


def to_pixels(frame: VideoFrame, rows: slice = WHOLE[0]) -> Pixels:
    """H×W grey or H×W×3 RGB, from a ``codable`` frame."""
    luma, *chroma = (plane[rows] for plane in planes_of(frame))
    if not chroma:
        return luma
    full = [cv2.resize(p, luma.shape[::-1], interpolation=cv2.INTER_NEAREST) for p in chroma]
    rgb = cv2.transform(cv2.merge([luma, *full]), np.linalg.inv(_to_yuv(frame))[:3])
    return rgb if depth(frame) == 8 else np.minimum(rgb, 2 ** depth(frame) - 1)


def like(frame: VideoFrame, parts: Sequence[tuple[slice, Pixels]] = ()) -> VideoFrame:
    """A new frame in the same layout and colours, with these rows showing these pixels."""
    fresh = VideoFrame(frame.width, frame.height, frame.format.name.replace("yuvj", "yuv"))
    for tag in ("colorspace", "color_range", "color_primaries", "color_trc"):
        setattr(fresh, tag, getattr(frame, tag))
    for target, plane in zip(planes_of(fresh), planes_of(frame), strict=True):
        target[:] = plane
    for rows, pixels in parts:
        coded = pixels if pixels.ndim == 2 else cv2.transform(pixels, _to_yuv(frame)[:3])
        for target, new in zip(planes_of(fresh), cv2.split(coded), strict=True):
            fitted = cv2.resize(new, target[rows].shape[::-1], interpolation=cv2.INTER_AREA)
            np.minimum(fitted, 2 ** depth(frame) - 1, out=target[rows])
    return fresh


def levels(frame: VideoFrame) -> Levels:
    """The way from a frame's own values to 8-bit video's. Grey is full range unless it says not."""
    name, tag = frame.format.name, frame.color_range
    full = tag == ColorRange.JPEG or "yuvj" in name or ("gray" in name and tag != ColorRange.MPEG)
    (luma, black), (chroma, least) = FULL_RANGE if full else VIDEO_RANGE
    scale = 2 ** (8 - depth(frame))
    return (luma * scale, black), (chroma * scale, least)


def planes_of(frame: VideoFrame) -> list[Pixels]:
    """Views of a ``codable`` frame's planes."""
    kind = np.dtype(np.uint8 if depth(frame) == 8 else "<u2")
    return [
        np.ndarray((p.height, p.width), kind, memoryview(p), 0, (p.line_size, kind.itemsize))
        for p in frame.planes
    ]


def _to_yuv(frame: VideoFrame) -> Pixels:
    """The affine map from RGB, as a 4×4 matrix."""
    red, blue = _WEIGHTS.get(frame.colorspace, (0.299, 0.114))
    luma, middle = np.array([red, 1 - red - blue, blue]), 2 ** (depth(frame) - 1)
    u = (np.array([0, 0, 1]) - luma) / (2 - 2 * blue)
    v = (np.array([1, 0, 0]) - luma) / (2 - 2 * red)
    return np.array([[*luma, 0], [*u, middle], [*v, middle], [0, 0, 0, 1]])
