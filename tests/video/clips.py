"""Make small videos, and read them back."""

from fractions import Fraction

import av
import numpy as np
from skimage import data

from quietframe.options import Options
from quietframe.settings import Settings
from quietframe.video.denoise import denoise_video
from quietframe.video.kinds import WRITTEN

SCENE = data.astronaut()[40:232:2, 120:376:2]
QUIET_X265 = "log-level=none:pools=none:frame-threads=1"
_OPTIONS = {"libx264": {"crf": "8"}, "libx265": {"x265-params": QUIET_X265}}
MILLISECOND = Fraction(1, 1000)


def ramp(count=8):
    """Tiny frames that can be told apart: the nth is at level 30 n. Smaller ones crash x265."""
    return [np.full((64, 64, 3), 30 * n, np.uint8) for n in range(count)]


def noisy(count, scene=SCENE, sigma=12):
    rng = np.random.default_rng(0)
    return [rng.normal(scene, sigma).clip(0, 255).round().astype(np.uint8) for _ in range(count)]


def make(path, images=None, *, times=None, codec="libx264", layout="yuv420p", sound=(), edit=None):
    """Ten frames a second, unless ``times`` gives milliseconds."""
    images = noisy(8) if images is None else images
    with av.open(f"file:{path}", "w") as file:
        video = file.add_stream(codec, 10, dict(_OPTIONS.get(codec, {})))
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


def muxed(path, container, codec, pictures):
    """Pictures of 64×64 that are already coded, at 25 a second."""
    with av.open(path, "w", container) as file:
        track = file.add_mux_stream(codec, 25, width=64, height=64, time_base=Fraction(1, 25))
        for n, packet in enumerate(map(av.Packet, pictures)):
            packet.stream, packet.time_base = track, Fraction(1, 25)
            packet.pts, packet.dts, packet.duration = n, n, 1
            file.mux(packet)
    return path


def frames(path):
    with av.open(f"file:{path}") as file:
        return list(file.decode(video=0))


def times(path):
    return [round(frame.time, 3) for frame in frames(path)]


def levels(path):
    return [round(frame.to_ndarray(format="rgb24").mean() / 30) for frame in frames(path)]


def told(source, suffix=None, **options):
    """The output, and its warnings' messages by code. By default the pixels are left alone."""
    target = source.with_name("out" + (suffix or source.suffix))
    chosen = Options.parse(options or {"lam": 0})
    summary, _ = denoise_video(source, target, WRITTEN[target.suffix], chosen, Settings(threads=1))
    assert summary["frames"] == len(frames(target))
    return target, {warning["code"]: warning["message"] for warning in summary["warnings"]}


def clean(source, suffix=None, **options):
    """The output, and the codes of the warnings."""
    target, warnings = told(source, suffix, **options)
    return target, list(warnings)


def error(path, truth=SCENE):
    """The last frame's mean squared error."""
    return np.mean((frames(path)[-1].to_ndarray(format="rgb24") - truth.astype(float)) ** 2)
