"""Night clips with a known truth: scenes through the physical camera, as 4:2:0 frames."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import av
import cv2
import numpy as np

from quietframe.arrays import Pixels
from quietframe.options import Keywords, Options
from quietframe.settings import Settings
from quietframe.simulation.filming import film, to_i420
from quietframe.simulation.makes import MAKES
from quietframe.video.frames import Cleaner

from .datasets import read
from .footage import CLIPS, frames

_COUNT, _HEIGHT, _WIDTH = 36, 288, 512


def scenes(data: Path) -> dict[str, Pixels]:
    """T×H×W×3 by day. The photos are held out of training."""
    photos = [read(path) for path in sorted((data / "eval/cbsd68").iterdir())[:40]]
    wide = [cv2.resize(p, (_WIDTH, _HEIGHT + 54))[:_HEIGHT] for p in photos if p.shape[1] > 400]
    cars, people = (
        frames(data, clip, *span) for clip, span in zip(CLIPS, [(60, 96), (50, 86)], strict=True)
    )
    return {
        "Corridor": np.stack([_fitted(frame) for frame in people]),
        "Still photo, one passer": crossed(wide[6], wide[:1], 2, _COUNT),
        "Car park": np.stack([_fitted(frame) for frame in cars]),
        "Fast traffic": crossed(wide[11], wide[12:20], 14, _COUNT),
    }


def crossed(backdrop: Pixels, things: list[Pixels], speed: float, count: int) -> Pixels:
    """Cut-outs, each a twentieth of the view, that cross a backdrop in four lanes."""
    height, width = backdrop.shape[:2]
    clip, rows, columns = np.stack([backdrop] * count), height // 5, width // 4
    for t, frame in enumerate(clip):
        for number, thing in enumerate(things):
            top, pace = number % 4 * height // 4, speed * (1 + number % 4 / 4) * (-1) ** number
            left = round(width * (0.15 * number + number // 4 / -10) + pace * t)
            cut = thing[2 * rows : 3 * rows, columns : 2 * columns]
            frame[top : top + rows, np.arange(left, left + columns) % width] = cut
    return clip


def shot(scene: Pixels, photons: float, make: str = "phone") -> tuple[Pixels, Pixels]:
    """T×1.5H×W noisy frames and their truth, at 0.7 of the day's levels."""
    camera, rng = replace(MAKES[make], photons=photons), np.random.default_rng(0)
    noisy, truth = film(camera, np.float32(0.7) * scene, rng)
    return to_i420(noisy).round().astype(np.uint8), to_i420(truth)


def cleaned(
    clip: Iterable[Pixels],
    threads: int | None = None,
    thrift: float = 1,
    **options: Unpack[Keywords],
) -> Iterator[Pixels]:
    """4:2:0 frames through the cleaner that video files, pipes and the relay share."""
    chosen = Options.parse({"method": "temporal", "fuse": True, **options})
    cleaner = Cleaner(chosen, Settings.for_call(None, threads))
    for planes in clip:
        frame = av.VideoFrame.from_ndarray(planes, format="yuv420p")
        yield cleaner.clean(frame, interlaced=False, thrift=thrift)[0].to_ndarray()


def _fitted(frame: Pixels) -> Pixels:
    return cv2.resize(frame, (_WIDTH, _HEIGHT), interpolation=cv2.INTER_AREA)
