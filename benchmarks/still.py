"""Stills from frames that move, against the same number that never moved, and from real frames."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

import quietframe
from quietframe.arrays import Pixels
from quietframe.metrics.error import psnr
from quietframe.options import Method

from .datasets import photos
from .nights import ip_camera
from .report import table
from .still_plates import PLATE, passing, plate_text, reading_table

_FRAMES, _SIGMA = 8, 20
_REFERENCE = _FRAMES // 2
_MARGIN = 12
_METHODS: tuple[Method, ...] = ("rof", "auto")


def with_noise(frames: list[Pixels], rng: np.random.Generator) -> list[Pixels]:
    return [rng.normal(each, _SIGMA).round().clip(0, 255).astype(np.uint8) for each in frames]


def never_moved(truth: Pixels, rng: np.random.Generator) -> Pixels:
    """The standard to reach: frames that need no aligning, averaged unrounded and denoised."""
    mean = np.asarray(np.mean(with_noise([truth] * _FRAMES, rng), axis=0), np.float32)
    return np.asarray(quietframe.denoise(mean, method="auto", data_range=255).image.round())


def shaken(photo: Pixels, rng: np.random.Generator) -> list[Pixels]:
    """Views within ±4 pixels and ±1° of the reference, which is the photo less a margin."""
    height, width = photo.shape[:2]
    views = []
    for number in range(_FRAMES):
        shake: Pixels = cv2.getRotationMatrix2D((width / 2, height / 2), rng.uniform(-1, 1), 1)
        shake[:, 2] += rng.uniform(-4, 4, 2)
        view: Pixels = photo.astype(np.float32)
        if number != _REFERENCE:
            size = width, height
            view = cv2.warpAffine(view, shake, size, None, cv2.INTER_LANCZOS4, cv2.BORDER_REFLECT)
        views.append(view[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN])
    return views


def compared(
    views: list[Pixels], rng: np.random.Generator, region: tuple[int, ...] | None = None
) -> list[float]:
    """PSNR in the region: the reference, it alone denoised, the still, and the standard."""
    truth, frames = views[_REFERENCE], with_noise(views, rng)
    left, top, width, height = region or (0, 0, *truth.shape[1::-1])
    where = np.s_[top : top + height, left : left + width]
    images = [
        frames[_REFERENCE],
        quietframe.denoise(frames[_REFERENCE], method="auto").image,
        quietframe.still(frames, region=region).image,
        never_moved(truth, rng),
    ]
    return [psnr(truth[where], image[where]) for image in images]


def moving_rows(scenes: list[Pixels]) -> Iterator[list[object]]:
    rng = np.random.default_rng(0)
    shakes = [compared(shaken(photo, rng), rng) for photo in scenes]
    plates = [
        compared(views, rng, region)
        for photo in scenes
        for views, region in [passing(photo, plate_text(rng), PLATE, _FRAMES, rng)]
    ]
    for name, found, target in (
        ("Shake of ±4 pixels and ±1°", shakes, 1.0),
        (f"A {PLATE}-pixel plate, 8 pixels and 1% a frame", plates, 1.8),
    ):
        gaps = [still - standard for *_, still, standard in found]
        yield [name, *np.mean(found, axis=0), np.mean(gaps), min(gaps), f"−{target} or better"]


def real_rows(data: Path) -> Iterator[list[object]]:
    """Each half of the frames, against the other half's mean, less the variance that it has."""
    shots = ip_camera(data)
    for own, others in ((shots[:4], shots[4:]), (shots[4:], shots[:4])):
        frames, rest = ([shot.noisy for shot in half] for half in (own, others))
        spread = float(np.var(rest, axis=0, ddof=1)[own[0].where].mean()) / len(rest)
        judge = replace(own[0], truth=np.mean(rest, axis=0), spread=spread)
        singles = [quietframe.denoise(each, method=m).image for each in frames for m in _METHODS]
        best = max(map(judge.psnr, singles))
        still = judge.psnr(quietframe.still(frames).image)
        name = "1–4" if own[0] is shots[0] else "5–8"
        yield [name, max(map(judge.psnr, frames)), best, still, still - best, "2.5 or more"]


def run(data: Path) -> Iterator[str]:
    scenes = photos(data, "cbsd68")[::6]
    head = ["Input", "One frame denoised", "Still", "Never moved", "Mean gap", "Worst gap"]
    yield table([f"Eight frames, σ = {_SIGMA}", *head, "Target"], moving_rows(scenes))
    head = ["Best input", "Best frame denoised", "Still", "Gain", "Target"]
    yield table(["IP camera's frames", *head], real_rows(data))
    yield reading_table(scenes)
