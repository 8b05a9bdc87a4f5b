"""The perceptual score's training set: ladders of one crop, each rung more distorted."""

from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator

from quietframe.arrays import Floats, Pixels

from . import distortions as d
from .labels import label
from .scenes import Scenes

SIDE, RUNGS = 256, 6

_SHARES: dict[d.Distortion, float] = {
    d.white_noise: 19, d.sensor_noise: 7, d.impulses: 2, d.blur: 18, d.lens_blur: 5, d.smear: 3,
    d.jpeg: 22, d.jpeg2000: 12, d.bit_errors: 5, d.lost_bands: 5, d.lost_blocks: 2,
}  # fmt: skip
_MIXED_IN: list[d.Distortion] = [d.white_noise, d.sensor_noise, d.blur, d.blur, d.jpeg, d.jpeg]


@dataclass(frozen=True)
class Ladders:
    """Pictures are ladders × rungs × H × W × 3, and labels ladders × rungs."""

    pictures: Pixels
    labels: Floats


def make_ladders(scenes: Scenes, count: int, seed: int, cache: Path, filmed: int = 0) -> Ladders:
    """Make the set, or load it from ``cache``. The first ``filmed`` are a camera's faults."""
    if not cache.exists():
        pictures = np.empty((count, RUNGS, SIDE, SIDE, 3), np.uint8)
        labels = np.empty((count, RUNGS), np.float32)
        for index in range(count):
            make = _camera_ladder if index < filmed else _ladder
            pictures[index], labels[index] = make(scenes, np.random.default_rng([seed, index]))
        partial = cache.with_suffix(".partial.npz")
        np.savez(partial, pictures=pictures, labels=labels)
        partial.replace(cache)
    with np.load(cache) as saved:
        return Ladders(saved["pictures"], saved["labels"])


def _ladder(scenes: Scenes, rng: Generator) -> tuple[Pixels, list[float]]:
    clean = _crop(scenes, rng)
    kinds = list(_SHARES)
    kind = kinds[rng.choice(len(kinds), p=np.array(list(_SHARES.values())) / 100)]
    other, fixed = _MIXED_IN[rng.integers(len(_MIXED_IN))], rng.uniform(0.05, 0.6)
    order = rng.choice(["alone", "before", "after"], p=[0.72, 0.16, 0.12])
    variety = int(rng.integers(2**32))
    base = other(clean, fixed, rng) if order == "before" else clean
    # Some ladders crowd near the clean end, where the order is hardest to see.
    reach = rng.choice([1, 1, 1, 0.4])
    severities = reach * (np.arange(RUNGS - 1) + rng.random(RUNGS - 1)) / (RUNGS - 1)
    rungs = [base, *(kind(base, s, np.random.default_rng(variety)) for s in severities)]
    if order == "after":
        rungs = [other(rung, fixed, np.random.default_rng(variety + 1)) for rung in rungs]
    labels = [1.0 if rung is clean else label(clean, rung) for rung in rungs]
    pictures = np.stack(rungs)
    if rng.random() < 0.1:
        _overlay(pictures, rng)
    return pictures, labels


def _camera_ladder(scenes: Scenes, rng: Generator) -> tuple[Pixels, list[float]]:
    """Lens, then sensor, then codec. Noise on a soft picture must not pass for sharpness."""
    clean, variety = _crop(scenes, rng), int(rng.integers(2**32))
    lens = d.blur if rng.random() < 0.6 else d.lens_blur
    sensor = d.sensor_noise if rng.random() < 0.6 else d.white_noise
    growing = np.append(0, (np.arange(RUNGS - 1) + rng.random(RUNGS - 1)) / (RUNGS - 1))
    if rng.random() < 0.5:
        blurs, noises = 0.95 * growing, np.full(RUNGS, rng.uniform(0.1, 0.42))
    else:
        blurs, noises = np.full(RUNGS, rng.uniform(0.15, 0.55)), 0.55 * growing
    codec = rng.uniform(0.02, 0.25) * (rng.random() < 0.6)
    rungs, labels = [], []
    for blur, noise in zip(blurs, noises, strict=True):
        soft = lens(clean, blur, np.random.default_rng(variety)) if blur else clean
        noisy = sensor(soft, noise, np.random.default_rng(variety)) if noise else soft
        rungs.append(d.jpeg(noisy, codec, np.random.default_rng(variety)) if codec else noisy)
        labels.append(label(clean, soft) * label(soft, rungs[-1]) ** 0.6)
    return np.stack(rungs), labels


def _crop(scenes: Scenes, rng: Generator) -> Pixels:
    photo = scenes.photos[rng.integers(len(scenes.photos))]
    span = round(SIDE * rng.choice([1, 1, 1, rng.uniform(1, 2), rng.uniform(0.75, 1)]))
    corners = rng.integers(min(photo.shape[:2]) - span + 1, size=(2, 2))
    # A blank crop has no quality to speak of, so take the busier of two.
    crop = max((photo[y : y + span, x : x + span] for y, x in corners), key=lambda c: c[::8].std())
    method = cv2.INTER_AREA if span > SIDE else cv2.INTER_LANCZOS4
    levels: Pixels = cv2.resize(crop.astype(np.float32), (SIDE, SIDE), interpolation=method)
    if rng.random() < 0.3:
        levels = levels[..., rng.permutation(3)]
    if rng.random() < 0.25:
        levels = levels * rng.uniform(0.4, 1) + rng.uniform(0, 30)
    if rng.random() < 0.15:
        levels = levels + rng.uniform(0.2, 0.9) * (levels - cv2.GaussianBlur(levels, (0, 0), 1))
    if rng.random() < 0.25:
        # Good photos have a little grain, and blurring it away must not count as a gain.
        levels = levels + rng.normal(0, rng.uniform(0.3, 2), (SIDE, SIDE, 1))
    if rng.random() < 0.25:
        levels = np.repeat(levels.mean(axis=2, keepdims=True), 3, axis=2)
    turned = np.rot90(np.rint(levels).clip(0, 255), int(rng.integers(4)))
    return np.ascontiguousarray(turned, np.uint8)


def _overlay(pictures: Pixels, rng: Generator) -> None:
    """A camera draws its clock and privacy masks last, so their sharp edges prove nothing."""
    x, y, width, height = (int(n) for n in rng.integers(20, 150, 4))
    if rng.random() < 0.5:
        pictures[:, y : y + height, x : x + width] = rng.choice([0, 0, 16, 128])
    else:
        text, size = f"{rng.integers(10**6)} 12:{rng.integers(60):02}", rng.uniform(0.5, 1.2)
        for picture in pictures:
            cv2.putText(picture, text, (x - 20, y), cv2.FONT_HERSHEY_SIMPLEX, size, (255,) * 3, 2)
