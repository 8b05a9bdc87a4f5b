"""Make small videos, and read them back."""

from fractions import Fraction

import av
import numpy as np
from skimage import data

SCENE = data.astronaut()[40:232:2, 120:376:2]
MILLISECOND = Fraction(1, 1000)


def noisy(count, scene=SCENE, sigma=12):
    rng = np.random.default_rng(0)
    return [rng.normal(scene, sigma).clip(0, 255).round().astype(np.uint8) for _ in range(count)]


def make(path, images=None, *, times=None, codec="libx264", layout="yuv420p", sound=(), edit=None):
    """Ten frames a second, unless ``times`` gives milliseconds."""
    images = noisy(8) if images is None else images
    with av.open(f"file:{path}", "w") as file:
        video = file.add_stream(codec, 10, {"crf": "8"} if codec == "libx264" else {})
        video.height, video.width = images[0].shape[:2]
        video.pix_fmt, video.bit_rate = layout, 0 if codec == "libx264" else 2_000_000
        unit = MILLISECOND if times else Fraction(1, 10)
        video.codec_context.time_base = unit
        tracks = [file.add_stream(name, 8000, layout="mono") for name in sound]
        if edit:
            edit(file, video)
        for image, time in zip(images, times or range(len(images)), strict=True):
            frame = av.VideoFrame.from_ndarray(image, "rgb24" if image.ndim == 3 else layout)
            frame.pts, frame.time_base = time, unit
            file.mux(video.encode(frame))
        file.mux(video.encode())
        for track in tracks:
            tone = (8000 * np.sin(np.arange(6400) * 2 * np.pi * 440 / 8000)).astype(np.int16)
            frame = av.AudioFrame.from_ndarray(tone[None], "s16", "mono")
            frame.rate, frame.pts, frame.time_base = 8000, 0, Fraction(1, 8000)
            file.mux([*track.encode(frame), *track.encode()])
    return path


def frames(path):
    with av.open(f"file:{path}") as file:
        return list(file.decode(video=0))


def error(path, truth=SCENE):
    """The last frame's mean squared error."""
    return np.mean((frames(path)[-1].to_ndarray(format="rgb24") - truth.astype(float)) ** 2)
