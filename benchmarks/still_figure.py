"""``python -m benchmarks.still_figure``: the page's rendered clip, and its figure in the guide."""

from pathlib import Path

import av
import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont
from skimage import data

import quietframe
from quietframe.arrays import Pixels

from .still_plates import filmed, passing

_ROOT = Path(__file__).parent.parent
_TEXT, _PLATE, _FRAMES, _FPS = "KT58RWB", 64, 15, 15
_CAR = 144, 84, 96, 48
_LIGHT, _SIGMA = 0.25, 20
_ZOOM, _GAIN = 3, 3


def write_clip(path: Path) -> None:
    """A car that passes a brick wall by night."""
    wall = cv2.resize(data.brick().T, (384, 384), interpolation=cv2.INTER_AREA)[:216, :, None]
    views, _ = passing(wall * [1.3, 0.9, 0.7], _TEXT, _PLATE, _FRAMES, np.random.default_rng(0))
    with av.open(str(path), "w") as output:
        track = output.add_stream("libx264", _FPS, {"crf": "20"})
        assert isinstance(track, av.VideoStream)
        track.height, track.width = wall.shape[:2]
        for frame in filmed(views, _LIGHT, _SIGMA, seed=0):
            output.mux(track.encode(av.VideoFrame.from_ndarray(frame.astype(np.uint8), "rgb24")))
        output.mux(track.encode(None))


def panel(image: Pixels, label: str) -> Pixels:
    left, top, width, height = _CAR
    crop = image[top - 8 : top + height + 8, left - 8 : left + width + 8]
    bright = (crop * float(_GAIN)).clip(0, 255).astype(np.uint8)
    large = cv2.resize(bright, None, None, _ZOOM, _ZOOM, cv2.INTER_CUBIC)
    framed = Image.fromarray(np.pad(large, ((30, 4), (4, 4), (0, 0)), constant_values=255))
    ImageDraw.Draw(framed).text((4, 4), label, "black", ImageFont.load_default(17))
    return np.asarray(framed)


def main() -> None:
    clip = _ROOT / "service/web/incident.mp4"
    write_clip(clip)
    frame = quietframe.still(clip, count=1, method="rof", lam=0).image
    images = {
        "One frame": frame,
        "That frame, denoised": quietframe.denoise(frame, method="auto").image,
        f"The still, from {_FRAMES} frames": quietframe.still(clip, region=_CAR).image,
    }
    figure = np.hstack([panel(image, label) for label, image in images.items()])
    Image.fromarray(figure).save(_ROOT / "docs/still.jpg", quality=92, subsampling=0)


if __name__ == "__main__":
    main()
