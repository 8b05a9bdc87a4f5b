"""The clips as a camera would send them at night."""

import io
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

import av
import numpy as np

from quietframe.arrays import Pixels
from quietframe.simulation.noise import add_noise

CLIPS = ("car-detection", "one-by-one-person-detection")


def frames(data: Path, clip: str, start: int, stop: int) -> list[Pixels]:
    with av.open(str(data / "video" / f"{clip}.mp4")) as video:
        chosen = islice(video.decode(video=0), start, stop)
        return [frame.to_ndarray(format="rgb24") for frame in chosen]


def darkened(clean: Iterable[Pixels]) -> list[Pixels]:
    return [np.rint(frame * 0.4).astype(np.uint8) for frame in clean]


def with_noise(clean: Iterable[Pixels], noise: str, sigma: float) -> list[Pixels]:
    rng = np.random.default_rng(0)
    return [add_noise(frame, noise, sigma, rng) for frame in clean]


def through_h264(images: list[Pixels], crf: int) -> list[Pixels]:
    file = io.BytesIO()
    with av.open(file, "w", "mp4") as video:
        stream = video.add_stream("libx264", 10, {"crf": str(crf), "preset": "veryfast"})
        assert isinstance(stream, av.VideoStream)
        stream.height, stream.width = images[0].shape[:2]
        for image in images:
            video.mux(stream.encode(av.VideoFrame.from_ndarray(image, "rgb24")))
        video.mux(stream.encode())
    with av.open(io.BytesIO(file.getvalue()), "r") as video:
        return [frame.to_ndarray(format="rgb24") for frame in video.decode(video=0)]
